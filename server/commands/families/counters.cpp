#include "server/commands/families/families.h"
#include "server/commands/floats.h"

namespace oneseek::server::commands {
namespace {

Result<> incr(Call& call) {
  return call.answer(call.transaction->increment(call.words[1], 1));
}

Result<> decr(Call& call) {
  return call.answer(call.transaction->increment(call.words[1], -1));
}

Result<> incrby(Call& call) {
  const Result<int64_t> by = integer_argument(call.words[2]);
  ONESEEK_TRY(by);
  return call.answer(call.transaction->increment(call.words[1], *by));
}

Result<> decrby(Call& call) {
  const Result<int64_t> by = integer_argument(call.words[2]);
  ONESEEK_TRY(by);
  if (*by == INT64_MIN) return refuse("decrement would overflow");
  return call.answer(call.transaction->increment(call.words[1], -*by));
}

Result<> incrbyfloat(Call& call) {
  const auto item = call.reader->get(call.words[1]);
  ONESEEK_TRY(item);
  const Result<long double> old = float_argument(*item ? (*item)->value : "0");
  const Result<long double> by = float_argument(call.words[2]);
  ONESEEK_TRY(old);
  ONESEEK_TRY(by);
  const Result<std::string> sum = float_sum(*old, *by);
  ONESEEK_TRY(sum);
  ONESEEK_TRY(call.transaction->put(call.words[1], *sum, {.keep_expiry = true}));
  call.reply.bulk(*sum);
  return {};
}

}  // namespace

Family counter_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"incr",        2, kWrite, kOneKey, incr},
      {"decr",        2, kWrite, kOneKey, decr},
      {"incrby",      3, kWrite, kOneKey, incrby},
      {"decrby",      3, kWrite, kOneKey, decrby},
      {"incrbyfloat", 3, kWrite, kOneKey, incrbyfloat},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
