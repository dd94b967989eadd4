#pragma once

#include <unordered_set>

#include "server/commands/families/families.h"
#include "server/commands/scan_options.h"
#include "storage/base/glob.h"
#include "storage/collections/hash_table.h"
#include "storage/hash/families.h"

namespace oneseek::server::commands {

// What the commands of hashes, sets and sorted sets share. A `Structure` is one of the three, and
// its members are a hash's fields.

/// The most members that one command may list or store. It is refused before it starts.
inline constexpr uint64_t kMaxListedMembers = uint64_t{1} << 24;
/// The most that it may hold in memory, to sort them or to keep random ones distinct.
inline constexpr uint64_t kMaxHeldMembers = uint64_t{1} << 22;

[[nodiscard]] inline Result<> check_members(uint64_t count, uint64_t limit) {
  if (count <= limit) return {};
  return refuse("the command is over its limit of " + std::to_string(limit) +
                " elements; take fewer at a time");
}

/// Opens a key for the client to see, and so counts a hit or a miss.
template <typename Structure>
[[nodiscard]] Result<Structure> read_members(Call& call, std::string_view key) {
  auto structure = Structure::read(*call.reader, key);
  if (structure) call.client.services.activity.count_lookups(1, structure->size() > 0 ? 1 : 0);
  return structure;
}

/// Call it before going through so many members.
[[nodiscard]] inline Result<> prepare_to_list(Call& call, uint64_t count) {
  ONESEEK_TRY(check_members(count, kMaxListedMembers));
  return call.reader->spend(count / 32);
}

/// What a visitor that replies returns.
[[nodiscard]] inline Result<bool> worth_going_on(const Call& call) {
  ONESEEK_TRY(call.demand().check());
  return !call.reply.overflowed();
}

/// Spares a system call for each draw.
[[nodiscard]] inline storage::Random& sampling_random() {
  thread_local storage::SeededRandom random(storage::system_random().next());
  return random;
}

/// An array of members, each of which may come with its value or score.
class MemberList {
 public:
  enum class Shape {
    bare,
    flat,    ///< Each value follows its member.
    nested,  ///< Each member and its value are an array.
  };
  /// As Redis answers WITHSCORES and WITHVALUES.
  [[nodiscard]] static Shape shape_for(const Reply& reply, bool with_values) {
    if (!with_values) return Shape::bare;
    return reply.dialect() == Dialect::rich ? Shape::nested : Shape::flat;
  }

  MemberList(Call& call, Shape shape, uint64_t members) : call_(call), shape_(shape) {
    call.reply.array(shape == Shape::flat ? 2 * members : members);
  }

  template <typename Value>
  Result<bool> operator()(std::string_view member, Value value) const {
    if (shape_ == Shape::nested) call_.reply.array(2);
    call_.reply.bulk(member);
    if (shape_ != Shape::bare) add(value);
    return worth_going_on(call_);
  }

 private:
  void add(std::string_view value) const { call_.reply.bulk(value); }
  void add(double score) const { call_.reply.real(score); }

  Call& call_;
  Shape shape_;
};

/// HLEN, SCARD and ZCARD.
template <typename Structure>
[[nodiscard]] Result<> count_members(Call& call) {
  return call.answer(read_members<Structure>(call, call.words[1]).map(&Structure::size));
}

/// HDEL, SREM and ZREM.
template <typename Structure>
[[nodiscard]] Result<> remove_members(Call& call) {
  auto structure = Structure::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(structure);
  const uint64_t size = structure->size();
  for (const std::string_view member : call.words.subspan(2)) ONESEEK_TRY(structure->erase(member));
  call.reply.integer(static_cast<int64_t>(size - structure->size()));
  return structure->size() == size ? Result<>() : structure->save();
}

/// HSCAN, SSCAN and ZSCAN.
template <typename Structure, storage::Load kLoad>
[[nodiscard]] Result<> scan_members(Call& call) {
  const Result<uint64_t> cursor = cursor_argument(call.words[2]);
  ONESEEK_TRY(cursor);
  const auto structure = read_members<Structure>(call, call.words[1]);
  ONESEEK_TRY(structure);
  // Redis does not look at the options for an absent key.
  const auto options =
      parse_scan_options(structure->size() == 0 ? Words() : call.words.subspan(3), ScanOf::members);
  ONESEEK_TRY(options);

  std::vector<std::string> found;
  size_t matching_bytes = 0;
  size_t found_bytes = 0;
  const auto collect = [&]<typename Value>(std::string_view member, Value value) -> Result<bool> {
    const size_t cost_bytes = options->cost_bytes(member);
    ONESEEK_TRY(call.reader->spend(cost_bytes / 256));
    matching_bytes += cost_bytes;
    if (storage::glob_matches(options->pattern, member)) {
      found.emplace_back(member);
      if constexpr (std::is_same_v<Value, double>) {
        found.push_back(Reply::real_text(value));
      } else if constexpr (kLoad == storage::Load::pairs) {
        found_bytes += found.emplace_back(value).size();
      }
    }
    return matching_bytes + found_bytes < kMaxScanBytes;
  };
  const Result<uint64_t> next = structure->scan(*cursor, options->count, kLoad, collect);
  ONESEEK_TRY(next);
  reply_with_scan_step(call.reply, *next, found);
  return {};
}

/// Visits `count` different members, which is at most all, drawn at random.
template <typename Structure, typename Visit>
[[nodiscard]] Result<> sample(const Structure& structure, uint64_t count, storage::Load load,
                              const Visit& visit) {
  storage::Random& random = sampling_random();
  if (count > structure.size() / 4) {
    uint64_t unseen = structure.size();
    return structure.for_each(load, [&](std::string_view member, auto value) -> Result<bool> {
      if (storage::scale(random.next(), unseen--) >= count) return count > 0;
      --count;
      return visit(member, value);
    });
  }
  std::unordered_set<std::string_view> seen;
  // Three draws in four find a new member, unless the collection has fewer than it says.
  uint64_t draws_left = 100 * count;
  for (bool go_on = true; go_on && seen.size() < count;) {
    if (draws_left-- == 0) return storage::broken_collection();
    ONESEEK_TRY(
        structure.pick(random, load, [&](std::string_view member, auto value) -> Result<bool> {
          if (!seen.insert(member).second) return true;
          return visit(member, value).map([&](bool more) { return go_on = more; });
        }));
  }
  return {};
}

/// Call it before drawing so many members.
[[nodiscard]] inline Result<> prepare_to_draw(Call& call, uint64_t count) {
  ONESEEK_TRY(check_members(count, kMaxHeldMembers));
  return call.reader->spend(count / 2);
}

/// HRANDFIELD, SRANDMEMBER and ZRANDMEMBER. `values_option` is the word that asks for values too.
template <typename Structure>
[[nodiscard]] Result<> random_members(Call& call, std::string_view values_option) {
  const Words words = call.words;
  const Result<int64_t> count = words.size() == 2 ? 1 : integer_argument(words[2]);
  ONESEEK_TRY(count);
  if (*count == INT64_MIN) {
    return refuse(
        "value is out of range, value must between -9223372036854775807 and 9223372036854775807");
  }
  const bool with_values = words.size() > 3;
  if (with_values && (words.size() > 4 || !spells(words[3], values_option))) return syntax_error();
  if (with_values && std::abs(*count) > INT64_MAX / 2) return refuse("value is out of range");
  const auto structure = read_members<Structure>(call, words[1]);
  ONESEEK_TRY(structure);

  storage::Random& random = sampling_random();
  const storage::Load load = with_values ? storage::Load::pairs : storage::Load::keys;
  if (words.size() == 2) {
    if (structure->size() == 0) {
      call.reply.null();
      return {};
    }
    return structure->pick(random, load, [&](std::string_view member, auto /*value*/) {
      call.reply.bulk(member);
      return true;
    });
  }
  // A negative count allows repeats.
  const bool repeats = *count < 0 && structure->size() > 0;
  const uint64_t draws = repeats ? -*count : std::min<uint64_t>(*count, structure->size());
  ONESEEK_TRY(prepare_to_draw(call, draws));
  const MemberList list(call, MemberList::shape_for(call.reply, with_values), draws);
  if (!repeats) return sample(*structure, draws, load, list);
  for (uint64_t draw = 0; draw < draws && !call.reply.overflowed(); ++draw)
    ONESEEK_TRY(structure->pick(random, load, list));
  return {};
}

}  // namespace oneseek::server::commands
