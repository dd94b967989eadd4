#include "server/commands/families/members.h"
#include "storage/collections/hash.h"

namespace oneseek::server::commands {
namespace {

using storage::Load;
using storage::Set;

Result<> sadd(Call& call) {
  auto set = Set::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(set);
  const uint64_t size = set->size();
  for (const std::string_view member : call.words.subspan(2)) ONESEEK_TRY(set->put(member, {}));
  call.reply.integer(static_cast<int64_t>(set->size() - size));
  return set->size() == size ? Result<>() : set->save();
}

Result<> answer_membership(Call& call, const Set& set, std::string_view member) {
  return call.answer(
      set.find(member, Load::keys).map([](const auto& found) { return found.has_value(); }));
}

Result<> sismember(Call& call) {
  const auto set = read_members<Set>(call, call.words[1]);
  ONESEEK_TRY(set);
  for (const std::string_view member : call.words.subspan(2))
    ONESEEK_TRY(answer_membership(call, *set, member));
  return {};
}

Result<> smismember(Call& call) {
  call.reply.array(call.words.size() - 2);
  return sismember(call);
}

Result<> smembers(Call& call) {
  const auto set = read_members<Set>(call, call.words[1]);
  ONESEEK_TRY(set);
  ONESEEK_TRY(prepare_to_list(call, set->size()));
  call.reply.set(set->size());
  return set->for_each(Load::keys, [&](std::string_view member, std::string_view /*value*/) {
    call.reply.bulk(member);
    return worth_going_on(call);
  });
}

Result<> smove(Call& call) {
  const std::string_view member = call.words[3];
  auto from = Set::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(from);
  if (from->size() == 0 || call.words[1] == call.words[2])
    return answer_membership(call, *from, member);
  auto to = Set::edit(*call.transaction, call.words[2]);
  ONESEEK_TRY(to);
  const Result<bool> erased = from->erase(member);
  ONESEEK_TRY(call.answer(erased));
  if (!*erased) return {};
  ONESEEK_TRY(from->save());
  const Result<bool> added = to->put(member, {});
  ONESEEK_TRY(added);
  return *added ? to->save() : Result<>();
}

Result<> spop(Call& call) {
  if (call.words.size() > 3) return syntax_error();
  const bool counted = call.words.size() == 3;
  const Result<uint64_t> wanted = counted ? count_argument(call.words[2]) : 1;
  ONESEEK_TRY(wanted);
  auto set = Set::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(set);
  const uint64_t count = std::min(*wanted, set->size());
  ONESEEK_TRY(prepare_to_draw(call, count));
  if (counted) call.reply.set(count);
  if (count == 0) {
    if (!counted) call.reply.null();
    return {};
  }

  std::vector<std::string> popped;
  const bool takes_all = count == set->size();
  ONESEEK_TRY(sample(*set, count, Load::keys, [&](std::string_view member, auto /*value*/) {
    call.reply.bulk(member);
    if (!takes_all) popped.emplace_back(member);
    return worth_going_on(call);
  }));
  if (takes_all) return call.transaction->erase(call.words[1]).map([](bool /*existed*/) {});
  for (const std::string& member : popped) ONESEEK_TRY(set->erase(member));
  return set->save();
}

Result<> srandmember(Call& call) {
  if (call.words.size() > 3) return syntax_error();
  return random_members<Set>(call, {});
}

}  // namespace

Family set_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"sadd",        -3, kWrite, kOneKey,  sadd},
      {"srem",        -3, kTakes, kOneKey,  remove_members<Set>},
      {"smove",        4, kWrite, kTwoKeys, smove},
      {"spop",        -2, kTakes, kOneKey,  spop},
      {"sismember",    3, kRead,  kOneKey,  sismember},
      {"smismember",  -3, kRead,  kOneKey,  smismember},
      {"scard",        2, kRead,  kOneKey,  count_members<Set>},
      {"smembers",     2, kRead,  kOneKey,  smembers},
      {"srandmember", -2, kRead,  kOneKey,  srandmember},
      {"sscan",       -3, kRead,  kOneKey,  scan_members<Set, Load::keys>},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
