#include <array>

#include "server/commands/families/families.h"
#include "server/commands/families/time_scale.h"

namespace oneseek::server::commands {
namespace {

using If = storage::PutOptions::If;

/// The options of SET and GETEX. Each may be repeated, but not joined by a rival.
struct StringOptions {
  If condition = If::always;
  bool wants_old_value = false;
  bool untimed = false;  ///< KEEPTTL for SET, and PERSIST for GETEX.
  const TimeScale* scale = nullptr;
  std::string_view time;

  /// `kNoExpiry` if no time was given.
  [[nodiscard]] Result<int64_t> expires_at_ms(Call& call) const {
    if (scale == nullptr) return storage::kNoExpiry;
    return time_argument(call, time, *scale, 1);
  }
};

const TimeScale* scale_named(std::string_view word) {
  if (spells(word, "ex")) return &kSecondsFromNow;
  if (spells(word, "px")) return &kMillisecondsFromNow;
  if (spells(word, "exat")) return &kUnixSeconds;
  if (spells(word, "pxat")) return &kUnixMilliseconds;
  return nullptr;
}

enum class OptionsOf { set, getex };

Result<StringOptions> parse_string_options(Words words, OptionsOf command) {
  const bool is_set = command == OptionsOf::set;
  StringOptions options;
  for (size_t at = 0; at < words.size(); ++at) {
    const std::string_view word = words[at];
    if (const TimeScale* scale = scale_named(word)) {
      const bool has_rival = options.scale != nullptr && options.scale != scale;
      if (has_rival || options.untimed || ++at == words.size()) return syntax_error();
      options.scale = scale;
      options.time = words[at];
    } else if (spells(word, is_set ? "keepttl" : "persist") && options.scale == nullptr) {
      options.untimed = true;
    } else if (is_set && spells(word, "nx") && options.condition != If::present) {
      options.condition = If::absent;
    } else if (is_set && spells(word, "xx") && options.condition != If::absent) {
      options.condition = If::present;
    } else if (is_set && spells(word, "get")) {
      options.wants_old_value = true;
    } else {
      return syntax_error();
    }
  }
  return options;
}

Result<> get(Call& call) {
  const auto item = call.read();
  ONESEEK_TRY(item);
  call.reply.value(*item);
  return {};
}

Result<> store_value(Call& call, std::string_view value, const StringOptions& options) {
  const Result<int64_t> expires_at_ms = options.expires_at_ms(call);
  ONESEEK_TRY(expires_at_ms);
  if (options.wants_old_value) ONESEEK_TRY(get(call));
  const Result<bool> stored = call.transaction->put(call.words[1], value,
                                                    {.condition = options.condition,
                                                     .expires_at_ms = *expires_at_ms,
                                                     .keep_expiry = options.untimed});
  ONESEEK_TRY(stored);
  if (!options.wants_old_value) *stored ? call.reply.ok() : call.reply.null();
  return {};
}

Result<> store_pairs(Call& call) {
  for (size_t at = 1; at < call.words.size(); at += 2) {
    ONESEEK_TRY(call.transaction->put(call.words[at], call.words[at + 1]));
  }
  return {};
}

/// Replies with the string that a stored item stands for, and with null for any other type.
Result<> reply_if_string(Call& call, std::string_view key,
                         const std::optional<storage::Item>& stored) {
  if (stored && stored->type == storage::Type::paged_string) {
    return call.reader->get(key).map([&](const auto& whole) { call.reply.value(whole); });
  }
  call.reply.value(stored && stored->type == storage::Type::string ? stored : std::nullopt);
  return {};
}

Result<> mget(Call& call) {
  Words rest = call.words.subspan(1);
  call.reply.array(rest.size());
  std::array<std::optional<storage::Item>, kBatchKeys> buffer;
  while (!rest.empty() && !call.reply.overflowed()) {
    const auto items = std::span(buffer).first(std::min(rest.size(), buffer.size()));
    ONESEEK_TRY(call.reader->get_many(rest.first(items.size()), items, storage::Fetch::stored));
    for (size_t i = 0; i < items.size(); ++i) ONESEEK_TRY(reply_if_string(call, rest[i], items[i]));
    call.client.services.activity.count_lookups(
        items.size(), std::ranges::count_if(items, &std::optional<storage::Item>::has_value));
    rest = rest.subspan(items.size());
  }
  return {};
}

Result<> set(Call& call) {
  const auto options = parse_string_options(call.words.subspan(3), OptionsOf::set);
  ONESEEK_TRY(options);
  return store_value(call, call.words[2], *options);
}

/// Whether a SET with these words has no need to look its key up.
bool is_blind_set(Words words) {
  return words.size() == 3 || (words.size() == 5 && scale_named(words[3]) != nullptr);
}

Result<> setnx(Call& call) {
  return call.answer(
      call.transaction->put(call.words[1], call.words[2], {.condition = If::absent}));
}

Result<> setex(Call& call) {
  return store_value(call, call.words[3], {.scale = &kSecondsFromNow, .time = call.words[2]});
}

Result<> psetex(Call& call) {
  return store_value(call, call.words[3], {.scale = &kMillisecondsFromNow, .time = call.words[2]});
}

Result<> mset(Call& call) {
  if (call.words.size() % 2 == 0) return wrong_arity(call.command->name);
  call.reply.ok();
  return store_pairs(call);
}

Result<> msetnx(Call& call) {
  if (call.words.size() % 2 == 0) return wrong_arity(call.command->name);
  for (size_t at = 1; at < call.words.size(); at += 2) {
    const Result<bool> taken = call.reader->contains(call.words[at]);
    ONESEEK_TRY(taken);
    if (*taken) {
      call.reply.zero_or_one(false);
      return {};
    }
  }
  call.reply.zero_or_one(true);
  return store_pairs(call);
}

Result<> getset(Call& call) {
  return store_value(call, call.words[2], {.wants_old_value = true});
}

Result<> getdel(Call& call) {
  ONESEEK_TRY(get(call));
  ONESEEK_TRY(call.transaction->erase(call.words[1]));
  return {};
}

Result<> getex(Call& call) {
  const auto options = parse_string_options(call.words.subspan(2), OptionsOf::getex);
  ONESEEK_TRY(options);
  const auto item = call.read();
  ONESEEK_TRY(item);
  call.reply.value(*item);
  if (!*item) return {};
  const Result<int64_t> expires_at_ms = options->expires_at_ms(call);
  ONESEEK_TRY(expires_at_ms);
  if (options->untimed) {
    ONESEEK_TRY(call.transaction->persist(call.words[1]));
  } else if (*expires_at_ms != storage::kNoExpiry) {
    ONESEEK_TRY(call.transaction->expire(call.words[1], *expires_at_ms));
  }
  return {};
}

}  // namespace

Family string_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"get",     2, kRead,           kOneKey,  get},
      {"mget",   -2, kRead,           kAllKeys, mget},
      {"set",    -3, kWrite | kBlind, kOneKey,  set, is_blind_set},
      {"setnx",   3, kWrite,          kOneKey,  setnx},
      {"setex",   4, kWrite | kBlind, kOneKey,  setex},
      {"psetex",  4, kWrite | kBlind, kOneKey,  psetex},
      {"mset",   -3, kWrite | kBlind, kPairs,   mset},
      {"msetnx", -3, kWrite,          kPairs,   msetnx},
      {"getset",  3, kWrite,          kOneKey,  getset},
      {"getdel",  2, kWrite,          kOneKey,  getdel},
      {"getex",  -2, kWrite,          kOneKey,  getex},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
