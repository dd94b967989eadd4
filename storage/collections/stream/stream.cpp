#include "storage/collections/stream/stream.h"

namespace oneseek::storage {

Result<Stream> Stream::from(std::unique_ptr<Collection> collection) {
  std::string_view body = collection->body();
  Stream stream(std::move(collection));
  History& history = stream.history_;
  if (stream.existed() &&
      !(take_ordered(body, history.last_id) && take_ordered(body, history.greatest_deleted) &&
        take_ordered(body, history.entries_added) && stream.entries_.decode(body) &&
        stream.groups_.decode(body)))
    return broken_collection();
  return stream;
}

Result<> Stream::save() {
  std::string body = ordered(history_.last_id, history_.greatest_deleted, history_.entries_added);
  entries_.encode(body);
  groups_.encode(body);
  return collection_->save(body);
}

Result<uint64_t> Stream::count(IdRange range) const {
  return Stretch::of(entries_, {}, range).map([](Stretch stretch) { return stretch.count; });
}

Result<bool> Stream::contains(StreamId id) const {
  return entries_.find(ordered(id), Load::keys).map([](const Tree::Found& found) {
    return found.value.has_value();
  });
}

Result<StreamId> Stream::first_id(Tree::Direction direction) const {
  StreamId id;
  const auto keep = [&](std::string_view key, std::string_view /*value*/) -> Result<bool> {
    if (!decode_ordered(key, id)) return broken_collection();
    return false;
  };
  const Stretch all{0, size()};
  ONESEEK_TRY(all.visit(entries_, 1, direction, Load::keys, keep));
  return id;
}

Result<> Stream::visit(IdRange range, uint64_t most, Tree::Direction direction, Load load,
                       const Visitor& visitor) const {
  std::vector<std::string_view> fields;
  const auto visit_one = [&](std::string_view key, std::string_view value) -> Result<bool> {
    StreamId id;
    if (!decode_ordered(key, id) || id < range.first || id > range.last) return broken_collection();
    for (fields.clear(); !value.empty();) {
      if (!take_sized(value, fields.emplace_back()) || !take_sized(value, fields.emplace_back()))
        return broken_collection();
    }
    return visitor(id, fields);
  };
  const auto stretch = Stretch::of(entries_, {}, range);
  ONESEEK_TRY(stretch);
  return stretch->visit(entries_, most, direction, load, visit_one);
}

Result<> Stream::append(StreamId id, Fields fields) {
  invariant(id > history_.last_id, "the IDs of a stream rise");
  ++history_.entries_added;
  return restore(id, fields);
}

Result<> Stream::restore(StreamId id, Fields fields) {
  std::string value;
  for (const std::string_view word : fields) append_sized(value, word);
  ONESEEK_TRY(entries_.put(ordered(id), value));
  history_.last_id = std::max(history_.last_id, id);
  history_.entries_added = std::max(history_.entries_added, size());
  return {};
}

Result<bool> Stream::erase(StreamId id) {
  Result<bool> erased = entries_.erase(ordered(id));
  if (erased && *erased) history_.greatest_deleted = std::max(history_.greatest_deleted, id);
  return erased;
}

bool Stream::has_gap_from(StreamId id, StreamId first) const {
  return size() > 0 && history_.greatest_deleted >= std::max(id, first);
}

std::optional<uint64_t> Stream::added_up_to(StreamId id, StreamId first) const {
  const uint64_t added = history_.entries_added;
  if (added == 0) return 0;
  if (id > history_.last_id) return std::nullopt;
  if (id == history_.last_id || size() == 0) return added;
  if (id > first || has_gap_from(first, first)) return std::nullopt;
  return added - size() + (id == first ? 1 : 0);
}

Result<> Stream::advance(Group& group, std::span<const StreamId> ids) {
  const Result<StreamId> first = first_id();
  ONESEEK_TRY(first);
  for (const StreamId id : ids) {
    const bool countable = group.entries_read && !has_gap_from(id, *first);
    group.entries_read = countable ? *group.entries_read + 1 : added_up_to(id, *first);
    group.last_delivered = id;
  }
  return groups_.put_group(group);
}

Result<std::optional<int64_t>> Stream::lag(const Group& group) const {
  const Result<StreamId> first = first_id();
  ONESEEK_TRY(first);
  std::optional<uint64_t> read = group.entries_read;
  if (!read || history_.entries_added == 0 || has_gap_from(group.last_delivered, *first))
    read = added_up_to(group.last_delivered, *first);
  if (!read) return std::nullopt;
  return static_cast<int64_t>(history_.entries_added - *read);
}

}  // namespace oneseek::storage
