#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// Replies with what `describe` says of the key in word 2, or with null. That is no hit or miss.
/// It gets the stored item, and its root unless it is a plain string.
template <typename Describe>
Result<> describe_key(Call& call, Describe describe) {
  const auto item = call.reader->get_lazily(call.words[2]);
  ONESEEK_TRY(item);
  if (!*item) {
    call.reply.null();
    return {};
  }
  const storage::Item& stored = (*item)->item;
  const auto root =
      stored.type == storage::Type::string ? storage::Root{} : storage::Root::decode(stored.value);
  if (!root) return storage::broken_collection();
  return describe(stored, *root);
}

Result<> memory_usage(Call& call) {
  for (size_t at = 3; at < call.words.size(); at += 2) {
    if (!spells(call.words[at], "samples") || at + 1 == call.words.size()) return syntax_error();
    const Result<int64_t> samples = integer_argument(call.words[at + 1]);
    ONESEEK_TRY(samples);
    if (*samples < 0) return syntax_error();
  }
  return describe_key(call, [&](const storage::Item& item, const storage::Root& root) {
    const uint64_t in_pages = root.id ? root.size_bytes : 0;
    return call.answer(Result<size_t>(call.reader->record_bytes(call.words[2], item) + in_pages));
  });
}

/// Redis's name for the nearest of its own layouts.
std::string_view encoding_of(const storage::Item& item, const storage::Root& root) {
  constexpr size_t kMaxEmbeddedBytes = 44;
  switch (item.type) {
    case storage::Type::string:
      if (item.value.size() > kMaxEmbeddedBytes) return "raw";
      return storage::parse_integer(item.value) ? "int" : "embstr";
    case storage::Type::paged_string:
      return "raw";
    case storage::Type::hash:
      return root.id ? "hashtable" : "listpack";
    case storage::Type::set:
      return "hashtable";
    case storage::Type::list:
      return "quicklist";
    case storage::Type::sorted_set:
      return root.id ? "skiplist" : "listpack";
    case storage::Type::stream:
      return "stream";
  }
  return {};
}

Result<> object_encoding(Call& call) {
  return describe_key(call, [&](const storage::Item& item, const storage::Root& root) -> Result<> {
    call.reply.bulk(encoding_of(item, root));
    return {};
  });
}

/// No value is shared between keys.
Result<> object_refcount(Call& call) {
  return describe_key(call, [&](const auto&...) { return call.answer(Result<int>(1)); });
}

Result<> object_usage(Call& call) {
  return describe_key(call, [](const auto&...) -> Result<> {
    return refuse("oneseek does not record when or how often each key is used");
  });
}

Result<> slowlog_get(Call& call) {
  if (call.words.size() > 3) return wrong_arity(call.command->name);
  const auto count = call.words.size() == 3 ? storage::parse_integer(call.words[2]) : 10;
  if (!count || *count < -1) return refuse("count should be greater than or equal to -1");
  const std::vector<SlowLog::Entry> entries =
      call.client.services.slow_log.latest(*count == -1 ? SlowLog::kMostEntries : *count);
  Reply& reply = call.reply;
  reply.array(entries.size());
  for (const SlowLog::Entry& entry : entries) {
    reply.array(6);
    reply.integer(static_cast<int64_t>(entry.id));
    reply.integer(std::chrono::system_clock::to_time_t(entry.ended));
    reply.integer(entry.time.count());
    reply.array(entry.words.size());
    for (const std::string& word : entry.words) reply.bulk(word);
    reply.bulks({entry.peer, entry.client_name});
  }
  return {};
}

Result<> slowlog_len(Call& call) {
  call.reply.integer(static_cast<int64_t>(call.client.services.slow_log.size()));
  return {};
}

Result<> slowlog_reset(Call& call) {
  call.client.services.slow_log.clear();
  call.reply.ok();
  return {};
}

/// What Redis answers while its latency monitor is off. Exporters ask at every scrape.
Result<> latency_latest(Call& call) {
  call.reply.array(0);
  return {};
}

}  // namespace

Family diagnostic_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"memory",          -2, kContainer,             kNoKeys,    help},
      {"memory|usage",    -3, kRead,                  kSecondKey, memory_usage},
      {"memory|help",      2, 0,                      kNoKeys,    help},
      {"object",          -2, kContainer,             kNoKeys,    help},
      {"object|encoding",  3, kRead,                  kSecondKey, object_encoding},
      {"object|refcount",  3, kRead,                  kSecondKey, object_refcount},
      {"object|idletime",  3, kRead,                  kSecondKey, object_usage},
      {"object|freq",      3, kRead,                  kSecondKey, object_usage},
      {"object|help",      2, 0,                      kNoKeys,    help},
      {"slowlog",         -2, kContainer | kNoScript, kNoKeys,    help},
      {"slowlog|get",     -2, kBrief,                 kNoKeys,    slowlog_get},
      {"slowlog|len",      2, 0,                      kNoKeys,    slowlog_len},
      {"slowlog|reset",    2, 0,                      kNoKeys,    slowlog_reset},
      {"slowlog|help",     2, 0,                      kNoKeys,    help},
      {"latency",         -2, kContainer | kNoScript, kNoKeys,    help},
      {"latency|latest",   2, 0,                      kNoKeys,    latency_latest},
      {"latency|help",     2, 0,                      kNoKeys,    help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
