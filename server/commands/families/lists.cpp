// The list commands other than the pops and the moves.

#include <limits>

#include "server/commands/families/families.h"
#include "server/commands/families/list_ends.h"

namespace oneseek::server::commands {
namespace {

using storage::List;

struct ListSlice {
  uint64_t first = 0;
  uint64_t count = 0;
};

/// Both ends are included. A negative index counts from the back.
ListSlice indexes_between(int64_t start, int64_t stop, const List& list) {
  const auto size = static_cast<int64_t>(list.size());
  start = start < 0 ? std::max<int64_t>(start + size, 0) : start;
  stop = stop < 0 ? stop + size : std::min(stop, size - 1);
  if (start > stop) return {};
  return {static_cast<uint64_t>(start), static_cast<uint64_t>(stop - start + 1)};
}

/// Nothing if the list has no element there.
Result<std::optional<uint64_t>> list_index_argument(std::string_view word, const List& list) {
  return integer_argument(word).map([&](int64_t index) {
    const uint64_t from_front = index < 0 ? list.size() + index : index;
    return from_front < list.size() ? std::optional(from_front) : std::nullopt;
  });
}

Result<> save_and_send_length(Call& call, List& list) {
  call.reply.integer(static_cast<int64_t>(list.size()));
  return list.save();
}

template <List::End kEnd, bool kCreates>
Result<> push_elements(Call& call) {
  auto list = List::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(list);
  if (!kCreates && list->size() == 0) return call.answer(Result<int>(0));
  // Each rewrites an end of the list, which is about as much work as reading a page.
  ONESEEK_TRY(call.reader->spend(call.words.size() / 2));
  for (const std::string_view element : call.words.subspan(2)) {
    ONESEEK_TRY(list->push(kEnd, element));
  }
  return save_and_send_length(call, *list);
}

Result<> llen(Call& call) {
  return call.answer(List::read(*call.reader, call.words[1]).map(&List::size));
}

Result<> lindex(Call& call) {
  const auto list = List::read(*call.reader, call.words[1]);
  ONESEEK_TRY(list);
  const auto index = list->size() == 0 ? std::nullopt : list_index_argument(call.words[2], *list);
  ONESEEK_TRY(index);
  if (*index) return list->visit(kLeft, **index, 1, send_elements_to(call.reply));
  call.reply.null();
  return {};
}

Result<> lset(Call& call) {
  auto list = List::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(list);
  if (list->size() == 0) return refuse("no such key");
  const auto index = list_index_argument(call.words[2], *list);
  ONESEEK_TRY(index);
  if (!*index) return refuse("index out of range");
  ONESEEK_TRY(list->set(**index, call.words[3]));
  call.reply.ok();
  return list->save();
}

Result<> lrange(Call& call) {
  const Result<int64_t> start = integer_argument(call.words[2]);
  ONESEEK_TRY(start);
  const Result<int64_t> stop = integer_argument(call.words[3]);
  ONESEEK_TRY(stop);
  const auto list = List::read(*call.reader, call.words[1]);
  ONESEEK_TRY(list);
  const auto [first, count] = indexes_between(*start, *stop, *list);
  ONESEEK_TRY(call.reader->spend(count / 50));
  call.reply.array(count);
  const Demand demand = call.demand();
  ONESEEK_TRY(list->visit(kLeft, first, count, [&](std::string_view element) {
    call.reply.bulk(element);
    return !call.reply.overflowed() && !demand.lapsed();
  }));
  return demand.check();
}

Result<> ltrim(Call& call) {
  const Result<int64_t> start = integer_argument(call.words[2]);
  ONESEEK_TRY(start);
  const Result<int64_t> stop = integer_argument(call.words[3]);
  ONESEEK_TRY(stop);
  auto list = List::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(list);
  const auto [first, count] = indexes_between(*start, *stop, *list);
  call.reply.ok();
  if (count == list->size()) return {};
  if (count == 0) return list->remove();
  ONESEEK_TRY(list->erase(first + count, list->size() - first - count));
  ONESEEK_TRY(list->erase(0, first));
  return list->save();
}

Result<> linsert(Call& call) {
  const bool after = spells(call.words[2], "after");
  if (!after && !spells(call.words[2], "before")) return syntax_error();
  auto list = List::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(list);
  if (list->size() == 0) return call.answer(Result<int>(0));
  uint64_t index = 0;
  const Demand demand = call.demand();
  ONESEEK_TRY(list->visit(kLeft, 0, list->size(), [&](std::string_view element) {
    if (element == call.words[3]) return false;
    ++index;
    return !demand.lapsed();
  }));
  ONESEEK_TRY(demand.check());
  if (index == list->size()) return call.answer(Result<int>(-1));
  ONESEEK_TRY(list->insert(after ? index + 1 : index, call.words[4]));
  return save_and_send_length(call, *list);
}

uint64_t magnitude_of(int64_t number) {
  return number < 0 ? -static_cast<uint64_t>(number) : number;
}

Result<> lrem(Call& call) {
  const Result<int64_t> count = integer_argument(call.words[2]);
  ONESEEK_TRY(count);
  auto list = List::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(list);
  const Result<uint64_t> erased = list->erase_equal(
      *count < 0 ? kRight : kLeft, *count == 0 ? UINT64_MAX : magnitude_of(*count), call.words[3]);
  ONESEEK_TRY(call.answer(erased));
  return *erased == 0 ? Result<>() : list->save();
}

struct PositionOptions {
  int64_t rank = 1;
  std::optional<uint64_t> count;  ///< Zero is all, as it is for `most_elements`.
  uint64_t most_elements = 0;
};

Result<PositionOptions> parse_position_options(Words words) {
  PositionOptions options;
  for (; words.size() >= 2; words = words.subspan(2)) {
    const int64_t amount = storage::parse_integer(words[1]).value_or(-1);
    if (spells(words[0], "rank")) {
      ONESEEK_TRY(integer_argument(words[1]));
      if (amount == std::numeric_limits<int64_t>::min()) {
        return refuse(
            "value is out of range, value must between -9223372036854775807 and "
            "9223372036854775807");
      }
      if (amount == 0) {
        return refuse(
            "RANK can't be zero: use 1 to start from the first match, 2 from the second ... or use "
            "negative to start from the end of the list");
      }
      options.rank = amount;
    } else if (spells(words[0], "count")) {
      if (amount < 0) return refuse("COUNT can't be negative");
      options.count = amount;
    } else if (spells(words[0], "maxlen")) {
      if (amount < 0) return refuse("MAXLEN can't be negative");
      options.most_elements = amount;
    } else {
      return syntax_error();
    }
  }
  if (!words.empty()) return syntax_error();
  return options;
}

Result<> lpos(Call& call) {
  const Result<PositionOptions> options = parse_position_options(call.words.subspan(3));
  ONESEEK_TRY(options);
  const auto list = List::read(*call.reader, call.words[1]);
  ONESEEK_TRY(list);
  const List::End from = options->rank < 0 ? kRight : kLeft;
  const uint64_t wanted = options->count == uint64_t{0} ? UINT64_MAX : options->count.value_or(1);
  const uint64_t span = options->most_elements == 0 ? list->size() : options->most_elements;
  const Demand demand = call.demand();
  const size_t start = call.reply.position();
  uint64_t passed = 0;
  uint64_t matches = 0;
  uint64_t sent = 0;
  ONESEEK_TRY(list->visit(from, 0, span, [&](std::string_view element) {
    if (element == call.words[2] && ++matches >= magnitude_of(options->rank)) {
      call.reply.integer(static_cast<int64_t>(from == kLeft ? passed : list->size() - 1 - passed));
      if (++sent == wanted || call.reply.overflowed()) return false;
    }
    ++passed;
    return !demand.lapsed();
  }));
  if (options->count) {
    call.reply.array_since(start, sent);
  } else if (sent == 0) {
    call.reply.null();
  }
  return demand.check();
}

}  // namespace

Family list_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"lpush",   -3, kWrite, kOneKey, push_elements<kLeft, true>},
      {"rpush",   -3, kWrite, kOneKey, push_elements<kRight, true>},
      {"lpushx",  -3, kWrite, kOneKey, push_elements<kLeft, false>},
      {"rpushx",  -3, kWrite, kOneKey, push_elements<kRight, false>},
      {"llen",     2, kRead,  kOneKey, llen},
      {"lindex",   3, kRead,  kOneKey, lindex},
      {"lrange",   4, kRead,  kOneKey, lrange},
      {"lpos",    -3, kRead,  kOneKey, lpos},
      {"lset",     4, kWrite, kOneKey, lset},
      {"ltrim",    4, kTakes, kOneKey, ltrim},
      {"linsert",  5, kWrite, kOneKey, linsert},
      {"lrem",     4, kTakes, kOneKey, lrem},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
