#pragma once

#include "storage/collections/editable_string.h"
#include "storage/collections/hyperloglog/registers.h"

namespace oneseek::storage {

/// Counts distinct elements in a string of at most 12 KiB, whose bytes are those that Redis has:
///
///   | "HYLL" | 0 if dense, 1 if sparse | unused 3 | count 8 | registers |
///
/// The count is stale while its top bit is set. Dense registers take six bits each, from the lowest
/// bit of a byte up. For sparse ones, see runs.h.
///
/// A call fails with `invalid_argument` if sparse registers turn out to be malformed. Nothing has
/// been written by then.
class HyperLogLog {
 public:
  /// An empty one if the string's key is absent. Nothing if the string is no HyperLogLog.
  [[nodiscard]] static Result<std::optional<HyperLogLog>> in(EditableString string);

  [[nodiscard]] bool existed() const { return string_.existed(); }
  [[nodiscard]] bool is_dense() const { return header_.form == Form::dense; }
  /// Raises each of `registers` to the value of its own.
  [[nodiscard]] Result<> merge_into(Registers& registers) const;
  /// Nothing while it is stale.
  [[nodiscard]] std::optional<uint64_t> cached_count() const;

  /// Whether it changed a register.
  [[nodiscard]] Result<bool> add(std::string_view element);
  /// Takes on registers of which none is lower than its own.
  [[nodiscard]] Result<> raise_to(const Registers& registers, bool may_stay_sparse);
  /// Ends a change. `count` is the registers' estimate, if that is known.
  [[nodiscard]] Result<> save(std::optional<uint64_t> count = std::nullopt);

 private:
  enum class Form : uint8_t { dense, sparse };
  struct Header {
    std::array<char, 4> magic{'H', 'Y', 'L', 'L'};
    Form form = Form::sparse;
    std::array<char, 3> unused{};
    uint64_t count = 0;
  };

  explicit HyperLogLog(EditableString string) : string_(std::move(string)) {}

  [[nodiscard]] Result<bool> raise(RegisterUpdate update);
  [[nodiscard]] Result<bool> raise_dense(RegisterUpdate update);
  [[nodiscard]] Result<> put_dense(const Registers& registers);

  EditableString string_;  ///< Dense registers are read and written in place.
  Header header_;
  std::string runs_;  ///< Sparse registers wait here until they are saved.
};

}  // namespace oneseek::storage
