// The commands that take from the ends of lists, and their blocking forms.

#include "server/commands/blocking.h"
#include "server/commands/families/families.h"
#include "server/commands/families/list_ends.h"
#include "server/commands/families/multi_pop.h"

namespace oneseek::server::commands {
namespace {

using storage::List;

Result<List::End> list_end_argument(std::string_view word) {
  if (spells(word, "left")) return kLeft;
  if (spells(word, "right")) return kRight;
  return syntax_error();
}

Result<> await_lists(Call& call, Words keys, std::chrono::milliseconds timeout) {
  return block(call, {.keys = keys, .timeout = timeout, .rivalry = "list"});
}

/// Sends the elements bare, or with a `count`, as an array. The list is not empty.
Result<> pop_and_send(Call& call, List& list, List::End end, std::optional<uint64_t> count) {
  const uint64_t taken = std::min(count.value_or(1), list.size());
  if (count) call.reply.array(taken);
  if (taken == 0) return {};
  ONESEEK_TRY(list.pop(end, taken, send_elements_to(call.reply)));
  return list.save();
}

/// Pops from the first key that holds a list, and sends that key too. False if none does.
Result<bool> pop_first_list(Call& call, Words keys, List::End end, std::optional<uint64_t> count) {
  for (const std::string_view key : keys) {
    auto list = List::edit(*call.transaction, key);
    if (!list && !passes_over(call, list.error())) return fail(list.error());
    if (!list || list->size() == 0) continue;
    call.reply.array(2);
    call.reply.bulk(key);
    return pop_and_send(call, *list, end, count).map([] { return true; });
  }
  return false;
}

template <List::End kEnd>
Result<> pop_list(Call& call) {
  if (call.words.size() > 3) return wrong_arity(call.command->name);
  std::optional<uint64_t> count;
  if (call.words.size() == 3)
    ONESEEK_TRY(count_argument(call.words[2]).map([&](uint64_t number) { count = number; }));
  auto list = List::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(list);
  if (list->size() > 0) return pop_and_send(call, *list, kEnd, count);
  count ? call.reply.null_array() : call.reply.null();
  return {};
}

template <List::End kEnd>
Result<> pop_list_or_block(Call& call) {
  const auto timeout = timeout_in_seconds(call.words.back());
  ONESEEK_TRY(timeout);
  const Words keys = call.words.subspan(1, call.words.size() - 2);
  const Result<bool> popped = pop_first_list(call, keys, kEnd, std::nullopt);
  ONESEEK_TRY(popped);
  return *popped ? Result<>() : await_lists(call, keys, *timeout);
}

Result<> lmpop(Call& call) {
  const auto asked = MultiPop<List::End>::parse(call, list_end_argument);
  ONESEEK_TRY(asked);
  const Result<bool> popped = pop_first_list(call, asked->keys, asked->end, asked->count);
  ONESEEK_TRY(popped);
  // Only a command with kBlocking waits.
  return *popped ? Result<>() : await_lists(call, asked->keys, asked->timeout);
}

/// Moves an element from the list of word 1 to that of word 2. False if there is none.
Result<bool> move_element(Call& call, List::End from, List::End to) {
  auto source = List::edit(*call.transaction, call.words[1]);
  if (!source && !passes_over(call, source.error())) return fail(source.error());
  if (!source || source->size() == 0) return false;
  std::optional<List> other;
  if (call.words[2] != call.words[1]) {
    ONESEEK_TRY(List::edit(*call.transaction, call.words[2]).map([&](List list) {
      other.emplace(std::move(list));
    }));
  }
  std::string moved;
  ONESEEK_TRY(source->pop(from, 1, [&](std::string_view element) {
    moved = element;
    return true;
  }));
  ONESEEK_TRY((other ? *other : *source).push(to, moved));
  if (other) ONESEEK_TRY(other->save());
  call.reply.bulk(moved);
  return source->save().map([] { return true; });
}

/// A blocking form has its timeout as its last word.
Result<> move_or_block(Call& call, List::End from, List::End to) {
  Result<std::chrono::milliseconds> timeout = std::chrono::milliseconds(0);
  if ((call.command->flags & kBlocking) != 0) timeout = timeout_in_seconds(call.words.back());
  ONESEEK_TRY(timeout);
  const Result<bool> moved = move_element(call, from, to);
  ONESEEK_TRY(moved);
  if (*moved) return {};
  if (may_block(call)) return await_lists(call, call.words.subspan(1, 1), *timeout);
  call.reply.null();
  return {};
}

Result<> lmove(Call& call) {
  const Result<List::End> from = list_end_argument(call.words[3]);
  ONESEEK_TRY(from);
  const Result<List::End> to = list_end_argument(call.words[4]);
  ONESEEK_TRY(to);
  return move_or_block(call, *from, *to);
}

Result<> rpoplpush(Call& call) {
  return move_or_block(call, kRight, kLeft);
}

}  // namespace

Family list_pop_commands() {
  constexpr Flags kWaits = kTakes | kBlocking;
  // clang-format off
  static constexpr Command kRows[] = {
      {"lpop",       -2, kTakes, kOneKey,         pop_list<kLeft>},
      {"rpop",       -2, kTakes, kOneKey,         pop_list<kRight>},
      {"lmpop",      -4, kTakes, {.count_at = 1}, lmpop},
      {"lmove",       5, kTakes, kTwoKeys,        lmove},
      {"rpoplpush",   3, kTakes, kTwoKeys,        rpoplpush},
      {"blpop",      -3, kWaits, {1, -2, 1},      pop_list_or_block<kLeft>},
      {"brpop",      -3, kWaits, {1, -2, 1},      pop_list_or_block<kRight>},
      {"blmpop",     -5, kWaits, {.count_at = 2}, lmpop},
      {"blmove",      6, kWaits, kTwoKeys,        lmove},
      {"brpoplpush",  4, kWaits, kTwoKeys,        rpoplpush},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
