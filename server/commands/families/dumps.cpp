#include "server/commands/families/families.h"
#include "server/commands/families/time_scale.h"
#include "storage/dump/payload.h"

namespace oneseek::server::commands {
namespace {

Result<> dump(Call& call) {
  const auto item = call.read(1, storage::Fetch::stored);
  ONESEEK_TRY(item);
  if (!*item) {
    call.reply.null();
    return {};
  }
  return make_payload(*call.reader, call.words[1], **item, kMaxReplyBytes)
      .map([&](const std::string& payload) { call.reply.bulk(payload); });
}

struct RestoreOptions {
  bool replace = false;
  TimeScale scale = kMillisecondsFromNow;
};

/// IDLETIME and FREQ are checked and then ignored: eviction keeps no such number for a key.
Result<RestoreOptions> parse_restore_options(Words words) {
  RestoreOptions options;
  bool has_idle_time = false;
  bool has_frequency = false;
  for (size_t at = 0; at < words.size(); ++at) {
    const bool has_next = at + 1 < words.size();
    if (spells(words[at], "replace")) {
      options.replace = true;
    } else if (spells(words[at], "absttl")) {
      options.scale = kUnixMilliseconds;
    } else if (spells(words[at], "idletime") && has_next && !has_frequency) {
      has_idle_time = true;
      const Result<int64_t> seconds = integer_argument(words[++at]);
      ONESEEK_TRY(seconds);
      if (*seconds < 0) return refuse("Invalid IDLETIME value, must be >= 0");
    } else if (spells(words[at], "freq") && has_next && !has_idle_time) {
      has_frequency = true;
      const Result<int64_t> count = integer_argument(words[++at]);
      ONESEEK_TRY(count);
      if (!std::in_range<uint8_t>(*count))
        return refuse("Invalid FREQ value, must be >= 0 and <= 255");
    } else {
      return syntax_error();
    }
  }
  return options;
}

Result<> restore(Call& call) {
  const Result<RestoreOptions> options = parse_restore_options(call.words.subspan(4));
  ONESEEK_TRY(options);
  const Result<bool> taken = options->replace ? false : call.reader->contains(call.words[1]);
  ONESEEK_TRY(taken);
  if (*taken) return fail(prefixed_error("BUSYKEY", "Target key name already exists."));
  const Result<int64_t> ttl = integer_argument(call.words[2]);
  ONESEEK_TRY(ttl);
  if (*ttl < 0) return refuse("Invalid TTL value, must be >= 0");
  const Result<int64_t> expires_at_ms =
      *ttl == 0 ? storage::kNoExpiry : time_argument(call, call.words[2], options->scale, 1);
  ONESEEK_TRY(expires_at_ms);
  ONESEEK_TRY(restore_payload(*call.transaction, call.words[1], call.words[3], *expires_at_ms));
  call.reply.ok();
  return {};
}

/// Takes what a client says of itself before SYNC.
Result<> replconf(Call& call) {
  if (call.words.size() % 2 == 0) return syntax_error();
  if (!call.client.transfer) call.client.transfer = std::make_unique<DumpTransfer>();
  DumpTransfer& transfer = *call.client.transfer;
  for (size_t at = 1; at < call.words.size(); at += 2) {
    const std::string_view option = call.words[at];
    const std::string_view value = call.words[at + 1];
    if (spells(option, "capa")) {
      transfer.takes_end_mark |= spells(value, "eof");
    } else if (spells(option, "rdb-only")) {
      transfer.wants_only_dump = value == "1";
    } else {
      return refuse("Unrecognized REPLCONF option: " + excerpt(option));
    }
  }
  call.reply.ok();
  return {};
}

/// A replica would get no writes after the dump, and would seem to be up to date, so it is refused.
Result<> sync_dump(Call& call) {
  DumpTransfer* const transfer = call.client.transfer.get();
  if (transfer == nullptr || !transfer->takes_end_mark || !transfer->wants_only_dump) {
    return refuse(
        "SYNC gives only a dump, after REPLCONF capa eof rdb-only 1; use `redis-cli --rdb` of "
        "Redis 7 or later, or `oneseek export --format rdb`");
  }
  auto dump = DumpStream::start(call.client.services.data, *call.reader, {});
  ONESEEK_TRY(dump);
  std::string mark = draw_redis_id();
  if (!call.reply.begin_transfer(mark))
    return refuse("SYNC is for the Redis port; use `oneseek export --format rdb`");
  transfer->dump = std::move(*dump);
  transfer->end_mark = std::move(mark);
  return {};
}

}  // namespace

Family dump_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"dump",            2, kRead,                                 kOneKey, dump},
      {"restore",        -4, kWrite,                                kOneKey, restore},
      {"restore-asking", -4, kWrite,                                kOneKey, restore},
      {"replconf",       -1, kNoMulti | kNoScript,                  kNoKeys, replconf},
      {"sync",            1, kRead | kBrief | kNoMulti | kNoScript, kNoKeys, sync_dump},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
