#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

using pubsub::kChannel;
using pubsub::kPattern;
using pubsub::kShardChannel;
using pubsub::TopicKind;

/// A channel is matched against every pattern, so it is as limited as a key.
Result<> check_topic(TopicKind kind, std::string_view name) {
  if (kind == kPattern) return check_pattern(name);
  if (name.size() <= storage::kMaxKeyBytes) return {};
  return refuse("the channel is over the limit of " + std::to_string(storage::kMaxKeyBytes >> 10) +
                " KiB");
}

pubsub::Subscriber& subscriber_of(ClientState& client) {
  if (!client.subscriber) {
    client.subscriber = std::make_unique<pubsub::Subscriber>(
        client.services.topics, client.services.buffers, client.record);
  }
  return *client.subscriber;
}

/// Each topic is confirmed by a push of its own. Shard channels are counted apart from the others.
void confirm(Call& call, TopicKind kind, std::optional<std::string_view> name) {
  const pubsub::Subscriber& subscriber = *call.client.subscriber;
  const size_t count = kind == kShardChannel
                           ? subscriber.count(kShardChannel)
                           : subscriber.count(kChannel) + subscriber.count(kPattern);
  call.reply.push(3);
  call.reply.bulk(call.command->name);
  name ? call.reply.bulk(*name) : call.reply.null();
  call.reply.integer(static_cast<int64_t>(count));
}

template <TopicKind kKind>
Result<> subscribe(Call& call) {
  const Words names = call.words.subspan(1);
  for (const std::string_view name : names) ONESEEK_TRY(check_topic(kKind, name));
  pubsub::Subscriber& subscriber = subscriber_of(call.client);
  ONESEEK_TRY(subscriber.check_room(names));
  for (const std::string_view name : names) {
    subscriber.subscribe(kKind, name);
    confirm(call, kKind, name);
  }
  return {};
}

template <TopicKind kKind>
Result<> unsubscribe(Call& call) {
  pubsub::Subscriber& subscriber = subscriber_of(call.client);
  const auto cancel = [&](const auto& names) {
    for (const std::string_view name : names) {
      subscriber.unsubscribe(kKind, name);
      confirm(call, kKind, name);
    }
  };
  if (call.words.size() > 1) {
    cancel(call.words.subspan(1));
  } else if (subscriber.count(kKind) != 0) {
    cancel(subscriber.names(kKind));
  } else {
    confirm(call, kKind, std::nullopt);
  }
  return {};
}

template <TopicKind kKind>
Result<> publish(Call& call) {
  ONESEEK_TRY(check_topic(kKind, call.words[1]));
  return call.answer(call.client.outbox.publish(kKind, call.words[1], call.words[2]));
}

template <TopicKind kKind>
Result<> list_channels(Call& call) {
  if (call.words.size() > 3) {
    return refuse("unknown subcommand or wrong number of arguments for '" + excerpt(call.words[1]) +
                  "'. Try PUBSUB HELP.");
  }
  std::vector<std::string> names = call.client.services.topics.names(kKind);
  if (call.words.size() == 3) {
    const std::string_view pattern = call.words[2];
    ONESEEK_TRY(check_pattern(pattern));
    std::erase_if(names, [&](const auto& name) { return !pubsub::matches_channel(pattern, name); });
  }
  call.reply.array(names.size());
  for (const std::string& name : names) call.reply.bulk(name);
  return {};
}

template <TopicKind kKind>
Result<> count_subscribers(Call& call) {
  const Words names = call.words.subspan(2);
  call.reply.array(2 * names.size());
  for (const std::string_view name : names) {
    call.reply.bulk(name);
    call.reply.integer(static_cast<int64_t>(call.client.services.topics.subscribers(kKind, name)));
  }
  return {};
}

Result<> count_patterns(Call& call) {
  call.reply.integer(static_cast<int64_t>(call.client.services.topics.count(kPattern)));
  return {};
}

Result<> monitor(Call& call) {
  subscriber_of(call.client).subscribe(pubsub::kMonitor, {});
  call.reply.ok();
  return {};
}

}  // namespace

Family message_commands() {
  // A subscription could not be undone with the transaction around it.
  constexpr Flags kSubscribes = kNoMulti | kWhileSubscribed;
  // clang-format off
  static constexpr Command kRows[] = {
      {"subscribe",            -2, kSubscribes, kNoKeys, subscribe<kChannel>},
      {"psubscribe",           -2, kSubscribes, kNoKeys, subscribe<kPattern>},
      {"ssubscribe",           -2, kSubscribes, kNoKeys, subscribe<kShardChannel>},
      {"unsubscribe",          -1, kSubscribes, kNoKeys, unsubscribe<kChannel>},
      {"punsubscribe",         -1, kSubscribes, kNoKeys, unsubscribe<kPattern>},
      {"sunsubscribe",         -1, kSubscribes, kNoKeys, unsubscribe<kShardChannel>},
      {"publish",               3, 0,           kNoKeys, publish<kChannel>},
      {"spublish",              3, 0,           kNoKeys, publish<kShardChannel>},
      {"pubsub",               -2, kContainer,  kNoKeys, help},
      {"pubsub|channels",      -2, kBrief,      kNoKeys, list_channels<kChannel>},
      {"pubsub|shardchannels", -2, kBrief,      kNoKeys, list_channels<kShardChannel>},
      {"pubsub|numsub",        -2, 0,           kNoKeys, count_subscribers<kChannel>},
      {"pubsub|shardnumsub",   -2, 0,           kNoKeys, count_subscribers<kShardChannel>},
      {"pubsub|numpat",         2, 0,           kNoKeys, count_patterns},
      {"pubsub|help",           2, 0,           kNoKeys, help},
      {"monitor",               1, kNoMulti,    kNoKeys, monitor},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
