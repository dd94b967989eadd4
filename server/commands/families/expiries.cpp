#include "server/commands/families/families.h"
#include "server/commands/families/time_scale.h"

namespace oneseek::server::commands {
namespace {

struct ExpiryCondition {
  bool if_none = false;
  bool if_any = false;
  bool if_later = false;
  bool if_sooner = false;

  /// No expiry counts as later than any time.
  [[nodiscard]] bool allows(int64_t old_ms, int64_t new_ms) const {
    if (old_ms == storage::kNoExpiry) return !if_any && !if_later;
    return !if_none && (!if_later || new_ms > old_ms) && (!if_sooner || new_ms < old_ms);
  }
};

Result<ExpiryCondition> parse_expiry_condition(Words words) {
  ExpiryCondition condition;
  for (const std::string_view word : words) {
    if (spells(word, "nx")) {
      condition.if_none = true;
    } else if (spells(word, "xx")) {
      condition.if_any = true;
    } else if (spells(word, "gt")) {
      condition.if_later = true;
    } else if (spells(word, "lt")) {
      condition.if_sooner = true;
    } else {
      return refuse("Unsupported option " + excerpt(word));
    }
  }
  if (condition.if_none && (condition.if_any || condition.if_later || condition.if_sooner)) {
    return refuse("NX and XX, GT or LT options at the same time are not compatible");
  }
  if (condition.if_later && condition.if_sooner) {
    return refuse("GT and LT options at the same time are not compatible");
  }
  return condition;
}

Result<> change_expiry(Call& call, TimeScale scale) {
  const auto condition = parse_expiry_condition(call.words.subspan(3));
  ONESEEK_TRY(condition);
  const Result<int64_t> at_ms = time_argument(call, call.words[2], scale, INT64_MIN);
  ONESEEK_TRY(at_ms);
  if (call.words.size() > 3) {
    const auto item = call.reader->get(call.words[1], storage::Fetch::size_only);
    ONESEEK_TRY(item);
    if (!*item || !condition->allows((*item)->expires_at_ms, *at_ms)) {
      call.reply.zero_or_one(false);
      return {};
    }
  }
  return call.answer(call.transaction->expire(call.words[1], *at_ms));
}

Result<> report_expiry(Call& call, TimeScale scale) {
  constexpr int64_t kAbsent = -2;
  constexpr int64_t kNever = -1;
  const auto item = call.read(1, storage::Fetch::size_only);
  ONESEEK_TRY(item);
  if (!*item || (*item)->expires_at_ms == storage::kNoExpiry) {
    call.reply.integer(*item ? kNever : kAbsent);
    return {};
  }
  const int64_t time_ms = (*item)->expires_at_ms - scale.origin_ms(call);
  const bool rounds_up = 2 * (time_ms % scale.unit_ms) >= scale.unit_ms;
  call.reply.integer(time_ms / scale.unit_ms + (rounds_up ? 1 : 0));
  return {};
}

Result<> expire(Call& call) {
  return change_expiry(call, kSecondsFromNow);
}

Result<> pexpire(Call& call) {
  return change_expiry(call, kMillisecondsFromNow);
}

Result<> expireat(Call& call) {
  return change_expiry(call, kUnixSeconds);
}

Result<> pexpireat(Call& call) {
  return change_expiry(call, kUnixMilliseconds);
}

Result<> persist(Call& call) {
  return call.answer(call.transaction->persist(call.words[1]));
}

Result<> ttl(Call& call) {
  return report_expiry(call, kSecondsFromNow);
}

Result<> pttl(Call& call) {
  return report_expiry(call, kMillisecondsFromNow);
}

Result<> expiretime(Call& call) {
  return report_expiry(call, kUnixSeconds);
}

Result<> pexpiretime(Call& call) {
  return report_expiry(call, kUnixMilliseconds);
}

}  // namespace

Family expiry_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"expire",      -3, kWrite, kOneKey, expire},
      {"pexpire",     -3, kWrite, kOneKey, pexpire},
      {"expireat",    -3, kWrite, kOneKey, expireat},
      {"pexpireat",   -3, kWrite, kOneKey, pexpireat},
      {"persist",      2, kWrite, kOneKey, persist},
      {"ttl",          2, kRead,  kOneKey, ttl},
      {"pttl",         2, kRead,  kOneKey, pttl},
      {"expiretime",   2, kRead,  kOneKey, expiretime},
      {"pexpiretime",  2, kRead,  kOneKey, pexpiretime},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
