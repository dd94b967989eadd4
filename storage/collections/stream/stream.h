#pragma once

#include "storage/collections/rows.h"
#include "storage/collections/stream/consumer_groups.h"

namespace oneseek::storage {

/// Entries in the order of their IDs, in a Tree, and the groups that read them. Unlike the other
/// types, a stream that is empty still exists.
///
///   body:   | last ID | greatest deleted ID | entries added | tree of entries | consumer groups |
///   entry:  a key of | ID |, and a value of | field, sized | value, sized | ... |
class Stream : public Opens<Stream, Type::stream> {
 public:
  /// What a stream remembers of entries, whether or not it still has them.
  struct History {
    StreamId last_id;           ///< No entry is after it.
    StreamId greatest_deleted;  ///< By `erase`; trimming does not count.
    uint64_t entries_added = 0;
  };
  /// Each field, followed by its value.
  using Fields = std::span<const std::string_view>;
  /// Returns whether to go on. It must not write to the stream.
  using Visitor = std::function<Result<bool>(StreamId id, Fields fields)>;

  /// The first word of a row says what it is. Numbers are decimal, and IDs are their text.
  ///
  ///   stream    last ID, greatest deleted ID, entries added
  ///   entry     ID, field, value, ...
  ///   group     name, last delivered ID, entries read or -1
  ///   consumer  group, name, time seen
  ///   pending   group, consumer, ID, time delivered, deliveries
  ///
  /// They come in that order, each consumer after its group and followed by its pending entries.
  /// They can be added in any order in which a group or consumer comes before the rows that name
  /// it.
  static const RowFormat kRows;

  [[nodiscard]] static Result<Stream> from(std::unique_ptr<Collection> collection);
  /// Ends a change.
  [[nodiscard]] Result<> save();

  [[nodiscard]] bool existed() const { return collection_->existed(); }
  [[nodiscard]] uint64_t size() const { return entries_.size(); }
  [[nodiscard]] const History& history() const { return history_; }
  void set_history(const History& history) { history_ = history; }

  [[nodiscard]] Result<uint64_t> count(IdRange range) const;
  [[nodiscard]] Result<bool> contains(StreamId id) const;
  /// Of the first entry or the last; 0-0 if there is none.
  [[nodiscard]] Result<StreamId> first_id(
      Tree::Direction direction = Tree::Direction::forward) const;
  /// Visits up to `most` entries of `range`. With Load::keys they come without their fields.
  [[nodiscard]] Result<> visit(IdRange range, uint64_t most, Tree::Direction direction, Load load,
                               const Visitor& visitor) const;

  /// `id` must be after the last ID.
  [[nodiscard]] Result<> append(StreamId id, Fields fields);
  /// Stores an entry anywhere, and raises the history only as far as it must.
  [[nodiscard]] Result<> restore(StreamId id, Fields fields);
  /// False if the entry is absent.
  [[nodiscard]] Result<bool> erase(StreamId id);
  /// Drops the first `count` entries, which must exist.
  [[nodiscard]] Result<> trim(uint64_t count) { return entries_.erase_range(0, count); }

  [[nodiscard]] ConsumerGroups& groups() { return groups_; }
  [[nodiscard]] const ConsumerGroups& groups() const { return groups_; }
  /// Moves a group past the next entries, whose IDs these are, and stores it.
  [[nodiscard]] Result<> advance(Group& group, std::span<const StreamId> ids);
  /// How many entries were added after the last that the group has read. Nothing if deletions hide
  /// that. It is negative only if the group was told of more than there were.
  [[nodiscard]] Result<std::optional<int64_t>> lag(const Group& group) const;

 private:
  explicit Stream(std::unique_ptr<Collection> collection)
      : collection_(std::move(collection)), entries_(*collection_), groups_(*collection_) {}

  // In these two, `first` is `first_id()`.

  /// Whether an entry may have been deleted from among the others, at `id` or after it.
  [[nodiscard]] bool has_gap_from(StreamId id, StreamId first) const;
  /// How many entries were ever added up to `id`, where the history tells.
  [[nodiscard]] std::optional<uint64_t> added_up_to(StreamId id, StreamId first) const;

  std::unique_ptr<Collection> collection_;
  History history_;
  Tree entries_;
  ConsumerGroups groups_;
};

}  // namespace oneseek::storage
