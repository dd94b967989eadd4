#include <cmath>

#include "server/commands/families/members.h"
#include "server/commands/floats.h"
#include "storage/collections/hash.h"

namespace oneseek::server::commands {
namespace {

using storage::Hash;
using storage::Load;

/// Returns how many of the fields are new.
Result<uint64_t> put_fields(Call& call) {
  if (call.words.size() % 2 != 0) return wrong_arity(call.command->name);
  auto hash = Hash::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(hash);
  const uint64_t size = hash->size();
  for (size_t at = 2; at < call.words.size(); at += 2)
    ONESEEK_TRY(hash->put(call.words[at], call.words[at + 1]));
  ONESEEK_TRY(hash->save());
  return hash->size() - size;
}

Result<> hset(Call& call) {
  return call.answer(put_fields(call));
}

Result<> hmset(Call& call) {
  return put_fields(call).map([&](uint64_t /*added*/) { call.reply.ok(); });
}

Result<> hsetnx(Call& call) {
  auto hash = Hash::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(hash);
  const auto found = hash->find(call.words[2], Load::keys);
  ONESEEK_TRY(found);
  call.reply.zero_or_one(!*found);
  if (*found) return {};
  ONESEEK_TRY(hash->put(call.words[2], call.words[3]));
  return hash->save();
}

/// Gives the field in word 2 the value that `change` makes of its old one, or of "0".
template <typename Change>
Result<> change_field(Call& call, const Change& change) {
  auto hash = Hash::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(hash);
  const auto found = hash->find(call.words[2]);
  ONESEEK_TRY(found);
  const Result<std::string> value = change(found->value_or("0"));
  ONESEEK_TRY(value);
  ONESEEK_TRY(hash->put(call.words[2], *value));
  return hash->save();
}

Result<> hincrby(Call& call) {
  const Result<int64_t> by = integer_argument(call.words[3]);
  ONESEEK_TRY(by);
  return change_field(call, [&](std::string_view value) -> Result<std::string> {
    const auto old = storage::parse_integer(value);
    if (!old) return refuse("hash value is not an integer");
    int64_t sum = 0;
    if (__builtin_add_overflow(*old, *by, &sum)) return fail(ErrorCode::overflow, {});
    call.reply.integer(sum);
    return std::to_string(sum);
  });
}

Result<> hincrbyfloat(Call& call) {
  const Result<long double> by = float_argument(call.words[3]);
  ONESEEK_TRY(by);
  if (std::isinf(*by)) return refuse("value is NaN or Infinity");
  return change_field(call, [&](std::string_view value) -> Result<std::string> {
    const Result<long double> old = float_argument(value);
    if (!old) return refuse("hash value is not a float");
    Result<std::string> sum = float_sum(*old, *by);
    if (sum) call.reply.bulk(*sum);
    return sum;
  });
}

/// Shows `answer` the value of each field from word 2 on.
template <typename Answer>
Result<> look_up_fields(Call& call, Load load, const Answer& answer) {
  const auto hash = read_members<Hash>(call, call.words[1]);
  ONESEEK_TRY(hash);
  for (const std::string_view field : call.words.subspan(2)) {
    const auto found = hash->find(field, load);
    ONESEEK_TRY(found);
    answer(*found);
  }
  return {};
}

Result<> hget(Call& call) {
  return look_up_fields(call, Load::pairs, [&](std::optional<std::string_view> value) {
    value ? call.reply.bulk(*value) : call.reply.null();
  });
}

Result<> hmget(Call& call) {
  call.reply.array(call.words.size() - 2);
  return hget(call);
}

Result<> hexists(Call& call) {
  return look_up_fields(call, Load::keys, [&](std::optional<std::string_view> value) {
    call.reply.zero_or_one(value.has_value());
  });
}

Result<> hstrlen(Call& call) {
  return look_up_fields(call, Load::pairs, [&](std::optional<std::string_view> value) {
    call.reply.integer(value ? std::ssize(*value) : 0);
  });
}

template <bool kFields, bool kValues>
Result<> list_hash(Call& call) {
  const auto hash = read_members<Hash>(call, call.words[1]);
  ONESEEK_TRY(hash);
  ONESEEK_TRY(prepare_to_list(call, hash->size()));
  if constexpr (kFields && kValues) {
    call.reply.map(hash->size());
  } else {
    call.reply.array(hash->size());
  }
  return hash->for_each(kValues ? Load::pairs : Load::keys,
                        [&](std::string_view field, std::string_view value) {
                          if (kFields) call.reply.bulk(field);
                          if (kValues) call.reply.bulk(value);
                          return worth_going_on(call);
                        });
}

Result<> hrandfield(Call& call) {
  return random_members<Hash>(call, "withvalues");
}

}  // namespace

Family hash_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"hset",         -4, kWrite, kOneKey, hset},
      {"hmset",        -4, kWrite, kOneKey, hmset},
      {"hsetnx",        4, kWrite, kOneKey, hsetnx},
      {"hincrby",       4, kWrite, kOneKey, hincrby},
      {"hincrbyfloat",  4, kWrite, kOneKey, hincrbyfloat},
      {"hdel",         -3, kTakes, kOneKey, remove_members<Hash>},
      {"hget",          3, kRead,  kOneKey, hget},
      {"hmget",        -3, kRead,  kOneKey, hmget},
      {"hexists",       3, kRead,  kOneKey, hexists},
      {"hstrlen",       3, kRead,  kOneKey, hstrlen},
      {"hlen",          2, kRead,  kOneKey, count_members<Hash>},
      {"hkeys",         2, kRead,  kOneKey, list_hash<true, false>},
      {"hvals",         2, kRead,  kOneKey, list_hash<false, true>},
      {"hgetall",       2, kRead,  kOneKey, list_hash<true, true>},
      {"hrandfield",   -2, kRead,  kOneKey, hrandfield},
      {"hscan",        -3, kRead,  kOneKey, scan_members<Hash, Load::pairs>},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
