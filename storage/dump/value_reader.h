#pragma once

#include "storage/dump/dump_format.h"
#include "storage/dump/packs.h"
#include "storage/dump/row_sink.h"

namespace oneseek::storage {

/// Reads the values of a dump or payload, in any encoding, and gives them to a visitor as pieces.
/// Every error goes to the input.
class ValueReader {
 public:
  /// Fields of hashes that expire at `now_ms` or before are left out.
  ValueReader(DumpInput& input, DumpVersion version, int64_t now_ms, PieceVisitor visit)
      : input_(input),
        version_(version),
        now_ms_(now_ms),
        visit_(std::move(visit)),
        rows_(input, visit_) {}
  ValueReader(const ValueReader&) = delete;

  /// What is known of a key before its value.
  struct Heading {
    Encoding encoding;
    std::string_view key;
    int64_t expires_at_ms = kNoExpiry;
    bool wanted = true;  ///< If not, the value is only passed over.
  };
  /// Returns the key's type, if the visitor got it whole. An empty collection is no key.
  std::optional<Type> read(const Heading& heading);
  /// Tells whether that value was refused.
  [[nodiscard]] const RowSink& rows() const { return rows_; }

  /// Passes over what a module has saved, after its ID.
  void skip_module_data();
  /// Passes over what modules have attached to a key, after its opcode.
  void skip_key_metadata();

 private:
  bool read_string(const Heading& heading);
  void read_collection(Encoding encoding, Type type);
  void read_element(Encoding encoding, int64_t earliest_expiry_ms);
  void read_pack(Pack kind, Type type, bool has_expiries = false);
  void read_score(Encoding encoding);
  void add_scored(std::string_view member, std::string_view score);
  void add_field(std::string_view field, std::string_view value, int64_t expires_at_ms);
  void skip_foreign_value(Encoding encoding);

  DumpInput& input_;
  const DumpVersion version_;
  const int64_t now_ms_;
  const PieceVisitor visit_;
  RowSink rows_;
  std::string first_;  ///< This and the next keep their memory from one value to the next.
  std::string second_;
};

/// The name that is part of a module's ID, such as "ReJSON-RL".
[[nodiscard]] std::string module_name(uint64_t id);

}  // namespace oneseek::storage
