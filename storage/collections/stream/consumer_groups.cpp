#include "storage/collections/stream/consumer_groups.h"

namespace oneseek::storage {
namespace {

/// In the place of a group's or a consumer's number, it leads to those that are keyed by name.
constexpr uint64_t kByName = 0;

std::string key_by_name(uint64_t group, std::string_view name) {
  return ordered(group, kByName).append(name);
}

Result<Group> decode_group(std::string_view name, std::string_view value) {
  Group group{.name = std::string(name)};
  uint64_t read = 0;
  if (!decode_ordered(value, group.number, group.last_delivered, read) || group.number == 0)
    return broken_collection();
  if (read > 0) group.entries_read = read - 1;
  return group;
}

Result<Consumer> decode_consumer(std::string_view name, std::string_view value) {
  Consumer consumer{.name = name};
  if (!decode_ordered(value, consumer.number, consumer.seen_at_ms)) return broken_collection();
  return consumer;
}

Result<Pending> decode_pending(StreamId id, std::string_view value) {
  Pending pending{.id = id};
  if (!decode_ordered(value, pending.consumer, pending.delivered_at_ms, pending.deliveries))
    return broken_collection();
  return pending;
}

template <typename Element, typename Name>
Result<std::optional<Element>> find_decoded(const Tree& tree, std::string_view key, Name name,
                                            Result<Element> (*decode)(Name, std::string_view)) {
  const auto found = tree.find(key);
  ONESEEK_TRY(found);
  if (!found->value) return std::nullopt;
  return decode(name, *found->value).map([](Element element) {
    return std::optional(std::move(element));
  });
}

uint64_t count_of(Stretch stretch) {
  return stretch.count;
}

}  // namespace

bool ConsumerGroups::decode(std::string_view& body) {
  return take_ordered(body, last_number_) && last_number_ >= kAnyConsumer && tree_.decode(body);
}

void ConsumerGroups::encode(std::string& body) const {
  append_ordered(body, last_number_);
  tree_.encode(body);
}

Result<Stretch> ConsumerGroups::section(uint64_t group, uint64_t second) const {
  return Stretch::between(tree_, ordered(group, second), ordered(group, second + 1));
}

Result<> ConsumerGroups::visit_section(uint64_t group, uint64_t second,
                                       const PairVisitor& visit) const {
  const auto stretch = section(group, second);
  ONESEEK_TRY(stretch);
  const std::string prefix = ordered(group, second);
  return stretch->visit(tree_, UINT64_MAX, Tree::Direction::forward, Load::pairs,
                        [&](std::string_view key, std::string_view value) -> Result<bool> {
                          if (!key.starts_with(prefix)) return broken_collection();
                          return visit(key.substr(prefix.size()), value);
                        });
}

Result<uint64_t> ConsumerGroups::count_groups() const {
  return section(kByName, kByName).map(count_of);
}

Result<std::optional<Group>> ConsumerGroups::find_group(std::string_view name) const {
  return find_decoded(tree_, key_by_name(kByName, name), name, decode_group);
}

Result<> ConsumerGroups::visit_groups(const Visitor<Group>& visit) const {
  return visit_section(kByName, kByName, [&](std::string_view name, std::string_view value) {
    return decode_group(name, value).and_then(visit);
  });
}

Result<> ConsumerGroups::put_group(const Group& group) {
  const uint64_t number = group.number == 0 ? ++last_number_ : group.number;
  const uint64_t read = group.entries_read ? *group.entries_read + 1 : 0;
  ONESEEK_TRY(
      tree_.put(key_by_name(kByName, group.name), ordered(number, group.last_delivered, read)));
  return {};
}

Result<> ConsumerGroups::erase_group(const Group& group) {
  ONESEEK_TRY(tree_.erase(key_by_name(kByName, group.name)));
  const auto all = Stretch::between(tree_, ordered(group.number), ordered(group.number + 1));
  ONESEEK_TRY(all);
  return tree_.erase_range(all->first, all->count);
}

Result<uint64_t> ConsumerGroups::count_consumers(const Group& group) const {
  return section(group.number, kByName).map(count_of);
}

Result<std::optional<Consumer>> ConsumerGroups::find_consumer(const Group& group,
                                                              std::string_view name) const {
  return find_decoded(tree_, key_by_name(group.number, name), name, decode_consumer);
}

Result<std::string_view> ConsumerGroups::consumer_name(const Group& group,
                                                       uint64_t consumer) const {
  const auto found = tree_.find(ordered(group.number, consumer));
  ONESEEK_TRY(found);
  if (!found->value) return broken_collection();
  return *found->value;
}

Result<> ConsumerGroups::visit_consumers(const Group& group, const Visitor<Consumer>& visit) const {
  return visit_section(group.number, kByName, [&](std::string_view name, std::string_view value) {
    return decode_consumer(name, value).and_then(visit);
  });
}

Result<uint64_t> ConsumerGroups::put_consumer(const Group& group, std::string_view name,
                                              uint64_t seen_at_ms) {
  const auto old = find_consumer(group, name);
  ONESEEK_TRY(old);
  const uint64_t number = *old ? (*old)->number : ++last_number_;
  if (!*old) ONESEEK_TRY(tree_.put(ordered(group.number, number), name));
  ONESEEK_TRY(tree_.put(key_by_name(group.number, name), ordered(number, seen_at_ms)));
  return number;
}

Result<uint64_t> ConsumerGroups::erase_consumer(const Group& group, const Consumer& consumer) {
  ONESEEK_TRY(tree_.erase(key_by_name(group.number, consumer.name)));
  ONESEEK_TRY(tree_.erase(ordered(group.number, consumer.number)));
  for (uint64_t erased = 0;; ++erased) {
    const auto pending = first_pending(group, consumer.number, {});
    ONESEEK_TRY(pending);
    if (!*pending) return erased;
    ONESEEK_TRY(erase_pending(group, (*pending)->id));
  }
}

Result<uint64_t> ConsumerGroups::count_pending(const Group& group, uint64_t consumer) const {
  return Stretch::of(tree_, ordered(group.number, consumer), {}).map(count_of);
}

Result<std::optional<Pending>> ConsumerGroups::find_pending(const Group& group, StreamId id) const {
  return find_decoded(tree_, ordered(group.number, kAnyConsumer, id), id, decode_pending);
}

Result<std::optional<Pending>> ConsumerGroups::first_pending(const Group& group, uint64_t consumer,
                                                             IdRange range,
                                                             Tree::Direction direction) const {
  std::optional<Pending> first;
  const auto keep = [&](const Pending& pending) {
    first = pending;
    return false;
  };
  ONESEEK_TRY(visit_pending(group, consumer, range, keep, direction));
  return first;
}

Result<> ConsumerGroups::visit_pending(const Group& group, uint64_t consumer, IdRange range,
                                       const Visitor<Pending>& visit,
                                       Tree::Direction direction) const {
  const std::string prefix = ordered(group.number, consumer);
  const auto visit_one = [&](std::string_view key, std::string_view value) -> Result<bool> {
    StreamId id;
    if (!key.starts_with(prefix) || !decode_ordered(key.substr(prefix.size()), id) ||
        id < range.first || id > range.last)
      return broken_collection();
    if (consumer == kAnyConsumer) return decode_pending(id, value).and_then(visit);
    const auto pending = find_pending(group, id);
    ONESEEK_TRY(pending);
    if (!*pending || (*pending)->consumer != consumer) return broken_collection();
    return visit(**pending);
  };
  const auto stretch = Stretch::of(tree_, prefix, range);
  ONESEEK_TRY(stretch);
  return stretch->visit(tree_, UINT64_MAX, direction, Load::pairs, visit_one);
}

Result<> ConsumerGroups::put_pending(const Group& group, const Pending& pending) {
  const auto old = find_pending(group, pending.id);
  ONESEEK_TRY(old);
  if (!*old || (*old)->consumer != pending.consumer) {
    if (*old) ONESEEK_TRY(tree_.erase(ordered(group.number, (*old)->consumer, pending.id)));
    ONESEEK_TRY(tree_.put(ordered(group.number, pending.consumer, pending.id), {}));
  }
  ONESEEK_TRY(tree_.put(ordered(group.number, kAnyConsumer, pending.id),
                        ordered(pending.consumer, pending.delivered_at_ms, pending.deliveries)));
  return {};
}

Result<bool> ConsumerGroups::erase_pending(const Group& group, StreamId id) {
  const auto old = find_pending(group, id);
  ONESEEK_TRY(old);
  if (!*old) return false;
  for (const uint64_t consumer : {(*old)->consumer, kAnyConsumer}) {
    const Result<bool> erased = tree_.erase(ordered(group.number, consumer, id));
    ONESEEK_TRY(erased);
    if (!*erased) return broken_collection();
  }
  return true;
}

}  // namespace oneseek::storage
