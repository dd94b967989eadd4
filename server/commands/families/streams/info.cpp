// XINFO: describing a stream, its groups and their consumers.

#include "server/commands/families/streams/stream_words.h"

namespace oneseek::server::commands {
namespace {

constexpr int64_t kDefaultFullInfoCount = 10;

/// One pair of a map.
Result<> state_number(Call& call, std::string_view name, const Result<uint64_t>& number) {
  call.reply.bulk(name);
  return call.answer(number);
}

Result<Stream> stream_of_xinfo(Call& call) {
  auto stream = Stream::read(*call.reader, call.words[2]);
  if (stream && !stream->existed()) return refuse("no such key");
  return stream;
}

/// Three pairs.
Result<> state_progress(Call& call, const Stream& stream, const Group& group) {
  Reply& reply = call.reply;
  reply.bulks({"last-delivered-id", group.last_delivered.text(), "entries-read"});
  group.entries_read ? reply.integer(static_cast<int64_t>(*group.entries_read)) : reply.null();
  reply.bulk("lag");
  return stream.lag(group).map(
      [&](std::optional<int64_t> lag) { lag ? reply.integer(*lag) : reply.null(); });
}

/// Two pairs: how many pending entries there are, and the first of them.
Result<> state_pending(Call& call, const ConsumerGroups& groups, const Group& group,
                       uint64_t consumer, uint64_t most) {
  const Result<uint64_t> count = groups.count_pending(group, consumer);
  ONESEEK_TRY(state_number(call, "pel-count", count));
  uint64_t left = std::min(*count, most);
  call.reply.bulk("pending");
  call.reply.array(left);
  const bool names_consumer = consumer == ConsumerGroups::kAnyConsumer;
  return groups.visit_pending(group, consumer, {}, [&](const Pending& pending) -> Result<bool> {
    call.reply.array(names_consumer ? 4 : 3);
    call.reply.bulk(pending.id.text());
    if (names_consumer) {
      const auto name = groups.consumer_name(group, pending.consumer);
      ONESEEK_TRY(name);
      call.reply.bulk(*name);
    }
    call.reply.integer(static_cast<int64_t>(pending.delivered_at_ms));
    call.reply.integer(static_cast<int64_t>(pending.deliveries));
    return --left > 0 ? keep_replying(call) : false;
  });
}

Result<> describe_consumers(Call& call, const ConsumerGroups& groups, const Group& group,
                            const std::function<Result<>(const Consumer&)>& describe) {
  ONESEEK_TRY(groups.count_consumers(group).map([&](uint64_t count) { call.reply.array(count); }));
  return groups.visit_consumers(group, [&](const Consumer& consumer) {
    return describe(consumer).and_then([&] { return keep_replying(call); });
  });
}

Result<> describe_groups(Call& call, const ConsumerGroups& groups,
                         const std::function<Result<>(const Group&)>& describe) {
  ONESEEK_TRY(groups.count_groups().map([&](uint64_t count) { call.reply.array(count); }));
  return groups.visit_groups([&](const Group& group) {
    return describe(group).and_then([&] { return keep_replying(call); });
  });
}

Result<> xinfo_consumers(Call& call) {
  const auto stream = stream_of_xinfo(call);
  ONESEEK_TRY(stream);
  const Result<Group> group = group_of_subcommand(call, *stream);
  ONESEEK_TRY(group);
  const ConsumerGroups& groups = stream->groups();
  return describe_consumers(call, groups, *group, [&](const Consumer& consumer) -> Result<> {
    call.reply.map(3);
    call.reply.bulks({"name", consumer.name});
    ONESEEK_TRY(state_number(call, "pending", groups.count_pending(*group, consumer.number)));
    return state_number(call, "idle", ms_since(call, consumer.seen_at_ms));
  });
}

Result<> xinfo_groups(Call& call) {
  const auto stream = stream_of_xinfo(call);
  ONESEEK_TRY(stream);
  const ConsumerGroups& groups = stream->groups();
  return describe_groups(call, groups, [&](const Group& group) -> Result<> {
    call.reply.map(6);
    call.reply.bulks({"name", group.name});
    ONESEEK_TRY(state_number(call, "consumers", groups.count_consumers(group)));
    ONESEEK_TRY(
        state_number(call, "pending", groups.count_pending(group, ConsumerGroups::kAnyConsumer)));
    return state_progress(call, *stream, group);
  });
}

/// The seven pairs that both forms of XINFO STREAM start with.
Result<> state_history(Call& call, const Stream& stream) {
  ONESEEK_TRY(state_number(call, "length", stream.size()));
  // There is no radix tree, but some clients find the other fields by their places.
  ONESEEK_TRY(state_number(call, "radix-tree-keys", 0));
  ONESEEK_TRY(state_number(call, "radix-tree-nodes", 0));
  const Stream::History& history = stream.history();
  call.reply.bulks({"last-generated-id", history.last_id.text(), "max-deleted-entry-id",
                    history.greatest_deleted.text()});
  ONESEEK_TRY(state_number(call, "entries-added", history.entries_added));
  return stream.first_id().map(
      [&](StreamId id) { call.reply.bulks({"recorded-first-entry-id", id.text()}); });
}

Result<> describe_stream(Call& call, const Stream& stream) {
  using enum storage::Tree::Direction;
  call.reply.map(10);
  ONESEEK_TRY(state_history(call, stream));
  ONESEEK_TRY(state_number(call, "groups", stream.groups().count_groups()));
  for (const auto end : {forward, backward}) {
    call.reply.bulk(end == forward ? "first-entry" : "last-entry");
    if (stream.size() == 0) call.reply.null();
    ONESEEK_TRY(stream.visit(
        {}, 1, end, storage::Load::pairs,
        [&](StreamId id, Stream::Fields fields) { return reply_with_entry(call, id, fields); }));
  }
  return {};
}

/// It lists up to `most` entries, and as many pending ones for each group and consumer.
Result<> describe_stream_in_full(Call& call, const Stream& stream, uint64_t most) {
  Reply& reply = call.reply;
  const ConsumerGroups& groups = stream.groups();
  reply.map(9);
  ONESEEK_TRY(state_history(call, stream));
  reply.bulk("entries");
  ONESEEK_TRY(reply_with_entries(call, stream, {}, most));
  reply.bulk("groups");
  return describe_groups(call, groups, [&](const Group& group) -> Result<> {
    reply.map(7);
    reply.bulks({"name", group.name});
    ONESEEK_TRY(state_progress(call, stream, group));
    ONESEEK_TRY(state_pending(call, groups, group, ConsumerGroups::kAnyConsumer, most));
    reply.bulk("consumers");
    return describe_consumers(call, groups, group, [&](const Consumer& consumer) -> Result<> {
      reply.map(4);
      reply.bulks({"name", consumer.name});
      ONESEEK_TRY(state_number(call, "seen-time", consumer.seen_at_ms));
      return state_pending(call, groups, group, consumer.number, most);
    });
  });
}

Result<> xinfo_stream(Call& call) {
  const auto stream = stream_of_xinfo(call);
  ONESEEK_TRY(stream);
  const Words options = call.words.subspan(3);
  if (options.empty()) return describe_stream(call, *stream);
  const bool has_count = options.size() == 3 && spells(options[1], "count");
  if (!spells(options[0], "full") || (options.size() > 1 && !has_count))
    return subcommand_syntax_error(call);
  Result<int64_t> count = has_count ? integer_argument(options[2]) : kDefaultFullInfoCount;
  ONESEEK_TRY(count);
  if (*count < 0) count = kDefaultFullInfoCount;
  return describe_stream_in_full(call, *stream, *count == 0 ? INT64_MAX : *count);
}

}  // namespace

Family stream_info_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"xinfo",           -2, kContainer, kNoKeys,    help},
      {"xinfo|stream",    -3, kRead,      kSecondKey, xinfo_stream},
      {"xinfo|groups",     3, kRead,      kSecondKey, xinfo_groups},
      {"xinfo|consumers",  4, kRead,      kSecondKey, xinfo_consumers},
      {"xinfo|help",       2, 0,          kNoKeys,    help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
