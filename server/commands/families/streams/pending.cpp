// Acknowledging, listing and claiming the entries that a group has delivered.

#include "server/commands/families/streams/stream_words.h"

namespace oneseek::server::commands {
namespace {

/// XAUTOCLAIM looks at no more than so many pending entries for each that it is asked for.
constexpr int64_t kTriesPerClaim = 10;
constexpr int64_t kDefaultAutoclaimCount = 100;
constexpr int64_t kMaxAutoclaimCount = INT64_MAX / 16;

Result<> xack(Call& call) {
  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  const auto group = stream->groups().find_group(call.words[2]);
  ONESEEK_TRY(group);
  // As in Redis, the IDs for an absent group go unchecked.
  const auto ids = id_arguments(*group ? call.words.subspan(3) : Words());
  ONESEEK_TRY(ids);
  int64_t acknowledged = 0;
  for (const StreamId id : *ids) {
    const Result<bool> erased = stream->groups().erase_pending(**group, id);
    ONESEEK_TRY(erased);
    if (*erased) ++acknowledged;
  }
  call.reply.integer(acknowledged);
  return acknowledged > 0 ? stream->save() : Result<>();
}

Result<> summarize_pending(Call& call, const ConsumerGroups& groups, const Group& group) {
  Reply& reply = call.reply;
  reply.array(4);
  ONESEEK_TRY(call.answer(groups.count_pending(group, ConsumerGroups::kAnyConsumer)));
  for (const auto end : {storage::Tree::Direction::forward, storage::Tree::Direction::backward}) {
    const auto pending = groups.first_pending(group, ConsumerGroups::kAnyConsumer, {}, end);
    ONESEEK_TRY(pending);
    *pending ? reply.bulk((*pending)->id.text()) : reply.null();
  }
  const size_t start = reply.position();
  size_t listed = 0;
  const auto list_one = [&](const Consumer& consumer) -> Result<bool> {
    const Result<uint64_t> count = groups.count_pending(group, consumer.number);
    ONESEEK_TRY(count);
    if (*count > 0) {
      ++listed;
      reply.array(2);
      reply.bulks({consumer.name, std::to_string(*count)});
    }
    return keep_replying(call);
  };
  ONESEEK_TRY(groups.visit_consumers(group, list_one));
  listed > 0 ? reply.array_since(start, listed) : reply.null_array();
  return {};
}

struct PendingQuery {
  uint64_t min_idle_ms = 0;
  IdRange range;
  uint64_t most = 0;
  std::optional<std::string_view> consumer;
};

/// Of the words after the group.
Result<PendingQuery> parse_pending_query(Words words) {
  if (words.size() < 3 || words.size() > 6) return syntax_error();
  Result<uint64_t> min_idle_ms = 0;
  if (spells(words[0], "idle")) {
    min_idle_ms = clamped_argument(words[1]);
    ONESEEK_TRY(min_idle_ms);
    words = words.subspan(2);
    if (words.size() < 3) return syntax_error();
  }
  const Result<uint64_t> most = clamped_argument(words[2]);
  ONESEEK_TRY(most);
  const Result<IdRange> range = id_range_argument(words[0], words[1]);
  ONESEEK_TRY(range);
  return PendingQuery{*min_idle_ms, *range, *most,
                      words.size() > 3 ? std::optional(words[3]) : std::nullopt};
}

Result<> list_pending(Call& call, const ConsumerGroups& groups, const Group& group,
                      PendingQuery query) {
  uint64_t consumer = ConsumerGroups::kAnyConsumer;
  if (query.consumer) {
    const auto found = groups.find_consumer(group, *query.consumer);
    ONESEEK_TRY(found);
    if (!*found) query.most = 0;
    if (*found) consumer = (*found)->number;
  }
  Reply& reply = call.reply;
  const size_t start = reply.position();
  size_t listed = 0;
  const auto list_one = [&](const Pending& pending) -> Result<bool> {
    if (listed == query.most) return false;
    if (const uint64_t idle_ms = ms_since(call, pending.delivered_at_ms);
        idle_ms >= query.min_idle_ms) {
      const auto name = groups.consumer_name(group, pending.consumer);
      ONESEEK_TRY(name);
      ++listed;
      reply.array(4);
      reply.bulks({pending.id.text(), *name});
      reply.integer(static_cast<int64_t>(idle_ms));
      reply.integer(static_cast<int64_t>(pending.deliveries));
    }
    return keep_replying(call);
  };
  ONESEEK_TRY(groups.visit_pending(group, consumer, query.range, list_one));
  reply.array_since(start, listed);
  return {};
}

Result<> xpending(Call& call) {
  const bool is_summary = call.words.size() == 3;
  const auto query = is_summary ? PendingQuery() : parse_pending_query(call.words.subspan(3));
  ONESEEK_TRY(query);
  const auto stream = Stream::read(*call.reader, call.words[1]);
  ONESEEK_TRY(stream);
  const Result<Group> group = group_named(*stream, call.words[1], call.words[2]);
  ONESEEK_TRY(group);
  return is_summary ? summarize_pending(call, stream->groups(), *group)
                    : list_pending(call, stream->groups(), *group, *query);
}

/// The terms on which XCLAIM or XAUTOCLAIM gives entries to the consumer in its word 3.
struct Claim {
  uint64_t min_idle_ms = 0;
  uint64_t delivered_at_ms = 0;
  std::optional<uint64_t> deliveries;
  bool just_ids = false;  ///< Such a reply does not count as a delivery.
  bool force = false;     ///< Takes entries that are not pending too.
  StreamId last_delivered;
  uint64_t consumer = 0;  ///< Zero until it has taken an entry; only then is it made.
};

enum class Claimed { taken, left, dropped };

/// A pending entry that the stream no longer has is dropped.
Result<Claimed> claim_entry(Call& call, Stream& stream, const Group& group, Claim& claim,
                            StreamId id) {
  ConsumerGroups& groups = stream.groups();
  const Result<bool> exists = stream.contains(id);
  ONESEEK_TRY(exists);
  if (!*exists) {
    return groups.erase_pending(group, id).map(
        [](bool erased) { return erased ? Claimed::dropped : Claimed::left; });
  }
  const auto old = groups.find_pending(group, id);
  ONESEEK_TRY(old);
  if (*old ? ms_since(call, (*old)->delivered_at_ms) < claim.min_idle_ms : !claim.force)
    return Claimed::left;
  if (claim.consumer == 0) {
    const auto consumer = groups.put_consumer(group, call.words[3], call.reader->now_ms());
    ONESEEK_TRY(consumer);
    claim.consumer = *consumer;
  }
  const uint64_t deliveries = old->value_or(Pending{}).deliveries + (claim.just_ids ? 0 : 1);
  ONESEEK_TRY(groups.put_pending(
      group, {id, claim.consumer, claim.delivered_at_ms, claim.deliveries.value_or(deliveries)}));
  return Claimed::taken;
}

Result<> reply_with_claimed(Call& call, const Stream& stream, std::span<const StreamId> ids,
                            bool just_ids) {
  call.reply.array(ids.size());
  for (const StreamId id : ids) {
    if (just_ids) call.reply.bulk(id.text());
    ONESEEK_TRY(just_ids ? keep_replying(call) : reply_with_entry(call, stream, id));
  }
  return {};
}

Result<Claim> begin_claim(const Call& call) {
  const Result<uint64_t> min_idle_ms = clamped_argument(call.words[4]);
  if (!min_idle_ms)
    return refuse("Invalid min-idle-time argument for " + upper_case(call.command->name));
  return Claim{*min_idle_ms, static_cast<uint64_t>(call.reader->now_ms())};
}

Result<> parse_xclaim_options(Words words, int64_t now_ms, Claim& claim) {
  for (size_t at = 0; at < words.size(); ++at) {
    const std::string_view option = words[at];
    const bool has_value = at + 1 < words.size();
    if (spells(option, "force")) {
      claim.force = true;
    } else if (spells(option, "justid")) {
      claim.just_ids = true;
    } else if (has_value && spells(option, "lastid")) {
      ONESEEK_TRY(id_argument(words[++at]).map([&](StreamId id) { claim.last_delivered = id; }));
    } else if (has_value &&
               (spells(option, "idle") || spells(option, "time") || spells(option, "retrycount"))) {
      const Result<int64_t> number = integer_argument(words[++at]);
      if (!number) return refuse("Invalid " + upper_case(option) + " option argument for XCLAIM");
      if (spells(option, "retrycount")) {
        claim.deliveries.reset();
        if (*number >= 0) claim.deliveries = *number;
      } else if (*number < 0 || *number > now_ms) {
        claim.delivered_at_ms = now_ms;  // The client's clock may be off.
      } else {
        claim.delivered_at_ms = spells(option, "idle") ? now_ms - *number : *number;
      }
    } else {
      return refuse("Unrecognized XCLAIM option '" + excerpt(option) + "'");
    }
  }
  return {};
}

Result<> xclaim(Call& call) {
  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  Result<Group> group = group_named(*stream, call.words[1], call.words[2]);
  ONESEEK_TRY(group);
  Result<Claim> claim = begin_claim(call);
  ONESEEK_TRY(claim);
  std::vector<StreamId> ids;
  for (const std::string_view word : call.words.subspan(5)) {
    const std::optional<StreamId> id = StreamId::parse(word);
    if (!id) break;
    ids.push_back(*id);
  }
  ONESEEK_TRY(
      parse_xclaim_options(call.words.subspan(5 + ids.size()), call.reader->now_ms(), *claim));

  bool changed = claim->last_delivered > group->last_delivered;
  if (changed) {
    group->last_delivered = claim->last_delivered;
    ONESEEK_TRY(stream->groups().put_group(*group));
  }
  std::vector<StreamId> taken;
  for (const StreamId id : ids) {
    const Result<Claimed> outcome = claim_entry(call, *stream, *group, *claim, id);
    ONESEEK_TRY(outcome);
    if (*outcome != Claimed::left) changed = true;
    if (*outcome == Claimed::taken) taken.push_back(id);
  }
  ONESEEK_TRY(reply_with_claimed(call, *stream, taken, claim->just_ids));
  return changed ? stream->save() : Result<>();
}

/// Returns the COUNT.
Result<uint64_t> parse_xautoclaim_options(Words words, Claim& claim) {
  Result<int64_t> count = kDefaultAutoclaimCount;
  for (size_t at = 0; at < words.size(); ++at) {
    if (spells(words[at], "justid")) {
      claim.just_ids = true;
    } else if (spells(words[at], "count") && at + 1 < words.size()) {
      count = integer_argument(words[++at]);
      if (!count || *count < 1 || *count > kMaxAutoclaimCount) return refuse("COUNT must be > 0");
    } else {
      return syntax_error();
    }
  }
  return *count;
}

Result<> xautoclaim(Call& call) {
  Result<Claim> claim = begin_claim(call);
  ONESEEK_TRY(claim);
  Result<IdRange> range = id_range_argument(call.words[5], "+");
  ONESEEK_TRY(range);
  const Result<uint64_t> count = parse_xautoclaim_options(call.words.subspan(6), *claim);
  ONESEEK_TRY(count);
  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  const Result<Group> group = group_named(*stream, call.words[1], call.words[2]);
  ONESEEK_TRY(group);

  std::vector<StreamId> taken;
  std::vector<StreamId> dropped;
  StreamId cursor;
  for (uint64_t tries = *count * kTriesPerClaim;; --tries) {
    ONESEEK_TRY(call.demand().check());
    const auto next = stream->groups().first_pending(*group, ConsumerGroups::kAnyConsumer, *range);
    ONESEEK_TRY(next);
    cursor = next->value_or(Pending{}).id;
    if (!*next || tries == 0 || taken.size() + dropped.size() == *count) break;
    const Result<Claimed> outcome = claim_entry(call, *stream, *group, *claim, cursor);
    ONESEEK_TRY(outcome);
    if (*outcome != Claimed::left) (*outcome == Claimed::taken ? taken : dropped).push_back(cursor);
    range = IdRange::after(cursor);
  }
  call.reply.array(3);
  call.reply.bulk(cursor.text());
  ONESEEK_TRY(reply_with_claimed(call, *stream, taken, claim->just_ids));
  ONESEEK_TRY(reply_with_claimed(call, *stream, dropped, true));
  return taken.empty() && dropped.empty() ? Result<>() : stream->save();
}

}  // namespace

Family stream_pending_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"xack",       -4, kTakes, kOneKey, xack},
      {"xpending",   -3, kRead,  kOneKey, xpending},
      {"xclaim",     -6, kWrite, kOneKey, xclaim},
      {"xautoclaim", -6, kWrite, kOneKey, xautoclaim},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
