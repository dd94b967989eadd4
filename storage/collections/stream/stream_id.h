#pragma once

#include <compare>
#include <optional>

#include "storage/collections/tree.h"

namespace oneseek::storage {

/// Names an entry of a stream, and orders it. Its text is "ms-sequence".
struct StreamId {
  uint64_t ms = 0;
  uint64_t sequence = 0;

  /// Takes "ms" alone too, which then gets `missing_sequence`.
  [[nodiscard]] static std::optional<StreamId> parse(std::string_view text,
                                                     uint64_t missing_sequence = 0);
  [[nodiscard]] std::string text() const;
  /// Nothing past either end.
  [[nodiscard]] std::optional<StreamId> next() const;
  [[nodiscard]] std::optional<StreamId> previous() const;

  auto operator<=>(const StreamId&) const = default;
};

inline constexpr StreamId kLastStreamId{UINT64_MAX, UINT64_MAX};

/// Both ends belong to it. It is empty if `first` is after `last`.
struct IdRange {
  StreamId first;
  StreamId last = kLastStreamId;

  [[nodiscard]] static IdRange after(StreamId id) {
    return id == kLastStreamId ? IdRange{id, {}} : IdRange{*id.next()};
  }
};

// An ordered number is the count of its bytes, and then those bytes, the highest first. So small
// numbers are short, and keys that are made of numbers sort as the numbers do. An ID is two.

void append_ordered(std::string& to, uint64_t number);
void append_ordered(std::string& to, StreamId id);
[[nodiscard]] bool take_ordered(std::string_view& from, uint64_t& number);
[[nodiscard]] bool take_ordered(std::string_view& from, StreamId& id);

/// Numbers and IDs, one after the other.
template <typename... Numbers>
[[nodiscard]] std::string ordered(const Numbers&... numbers) {
  std::string bytes;
  (append_ordered(bytes, numbers), ...);
  return bytes;
}

/// False unless `bytes` are exactly those.
template <typename... Numbers>
[[nodiscard]] bool decode_ordered(std::string_view bytes, Numbers&... numbers) {
  return (take_ordered(bytes, numbers) && ...) && bytes.empty();
}

/// Neighbouring pairs of a Tree.
struct Stretch {
  uint64_t first = 0;
  uint64_t count = 0;

  /// The keys from `low` on that are before `high`.
  [[nodiscard]] static Result<Stretch> between(const Tree& tree, std::string_view low,
                                               std::string_view high);
  /// The keys that are `prefix` and then an ID in `range`.
  [[nodiscard]] static Result<Stretch> of(const Tree& tree, const std::string& prefix,
                                          IdRange range);

  /// Visits up to `most` of them, from the start or from the end.
  [[nodiscard]] Result<> visit(const Tree& tree, uint64_t most, Tree::Direction direction,
                               Load load, const PairVisitor& visitor) const;
};

}  // namespace oneseek::storage
