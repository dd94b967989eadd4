#pragma once

#include "storage/collections/stream/stream_id.h"

namespace oneseek::storage {

/// Consumers that share the entries of a stream out among them.
struct Group {
  std::string name;
  StreamId last_delivered;
  /// How many entries were ever added up to that one, if that is known.
  std::optional<uint64_t> entries_read;
  uint64_t number = 0;  ///< Zero until it is stored.
};

struct Consumer {
  std::string_view name;
  uint64_t number = 0;
  uint64_t seen_at_ms = 0;
};

/// An entry that was delivered and is not yet acknowledged. It may be gone from the stream.
struct Pending {
  StreamId id;
  uint64_t consumer = 0;  ///< Its number.
  uint64_t delivered_at_ms = 0;
  uint64_t deliveries = 1;
};

/// All the groups of a stream, with their consumers and pending entries. They share one Tree, so
/// that they add one node to the root, and ranks give every count. Each group and consumer has a
/// number from 2 on, which stands for its name. All but the names are ordered numbers.
///
///   key                          value
///   | 0 | 0 | group's name |     | group | last delivered ID | entries read + 1, or 0 |
///   | group | 0 | its name |     | consumer | time seen |
///   | group | 1 | ID |           | consumer | time delivered | deliveries |
///   | group | consumer |         | its name |
///   | group | consumer | ID |    nothing; the consumer has this pending entry
///
/// A visitor returns whether to go on. It may read the stream, but not write to it.
class ConsumerGroups {
 public:
  template <typename Element>
  using Visitor = std::function<Result<bool>(const Element&)>;

  /// In the place of a consumer's number, it selects the pending entries of the whole group.
  static constexpr uint64_t kAnyConsumer = 1;

  explicit ConsumerGroups(Collection& collection) : tree_(collection) {}

  /// Takes its state off the front of a root's body. False if that is malformed.
  [[nodiscard]] bool decode(std::string_view& body);
  void encode(std::string& body) const;

  [[nodiscard]] Result<uint64_t> count_groups() const;
  [[nodiscard]] Result<std::optional<Group>> find_group(std::string_view name) const;
  /// In the order of their names; so too for consumers.
  [[nodiscard]] Result<> visit_groups(const Visitor<Group>& visit) const;
  /// Stores one that was found and changed, or one with a new name.
  [[nodiscard]] Result<> put_group(const Group& group);
  /// With its consumers and pending entries.
  [[nodiscard]] Result<> erase_group(const Group& group);

  [[nodiscard]] Result<uint64_t> count_consumers(const Group& group) const;
  [[nodiscard]] Result<std::optional<Consumer>> find_consumer(const Group& group,
                                                              std::string_view name) const;
  /// It lasts until the next write to the stream.
  [[nodiscard]] Result<std::string_view> consumer_name(const Group& group, uint64_t consumer) const;
  [[nodiscard]] Result<> visit_consumers(const Group& group, const Visitor<Consumer>& visit) const;
  /// Makes the consumer if it is absent. Returns its number.
  [[nodiscard]] Result<uint64_t> put_consumer(const Group& group, std::string_view name,
                                              uint64_t seen_at_ms);
  /// With its pending entries, whose count it returns.
  [[nodiscard]] Result<uint64_t> erase_consumer(const Group& group, const Consumer& consumer);

  [[nodiscard]] Result<uint64_t> count_pending(const Group& group, uint64_t consumer) const;
  [[nodiscard]] Result<std::optional<Pending>> find_pending(const Group& group, StreamId id) const;
  /// The first in `range`, or the last. A loop over this may write between its steps.
  [[nodiscard]] Result<std::optional<Pending>> first_pending(
      const Group& group, uint64_t consumer, IdRange range,
      Tree::Direction direction = Tree::Direction::forward) const;
  [[nodiscard]] Result<> visit_pending(const Group& group, uint64_t consumer, IdRange range,
                                       const Visitor<Pending>& visit,
                                       Tree::Direction direction = Tree::Direction::forward) const;
  /// Takes it from any other consumer that has it.
  [[nodiscard]] Result<> put_pending(const Group& group, const Pending& pending);
  /// False if it is not pending.
  [[nodiscard]] Result<bool> erase_pending(const Group& group, StreamId id);

 private:
  /// The keys that start with these two numbers.
  [[nodiscard]] Result<Stretch> section(uint64_t group, uint64_t second) const;
  /// Visits those, with the two numbers cut off.
  [[nodiscard]] Result<> visit_section(uint64_t group, uint64_t second,
                                       const PairVisitor& visit) const;

  Tree tree_;
  uint64_t last_number_ = kAnyConsumer;
};

}  // namespace oneseek::storage
