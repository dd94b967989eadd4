#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "server/commands/words.h"
#include "server/session/replies.h"

namespace oneseek::server::commands {

struct Call;

using Flags = uint32_t;
enum Flag : Flags {
  kRead = 1 << 0,        ///< Gets a Reader.
  kWrite = 1 << 1,       ///< Gets a Transaction, and is refused on a snapshot or a follower.
  kBlind = 1 << 2,       ///< Writes its keys without looking them up.
  kWatch = 1 << 3,       ///< Gets a Transaction, except on a snapshot.
  kStats = 1 << 4,       ///< Gets the Status. Only with kBrief.
  kBrief = 1 << 5,       ///< Runs on a worker thread, with a Reader, for a bounded time.
  kLengthy = 1 << 6,     ///< Runs on a worker thread, for a time that grows with the data.
  kBeforeAuth = 1 << 7,  ///< Needs no password.
  kUnqueued = 1 << 8,    ///< Runs at once, even after MULTI.
  kNoMulti = 1 << 9,     ///< Is refused after MULTI.
  kContainer = 1 << 10,  ///< Its first argument names a subcommand.
  kRunsQueue = 1 << 11,  ///< Runs what MULTI has queued, and so needs all that the queue does.
  kWhileSubscribed = 1 << 12,  ///< Is allowed in subscriber mode.
  kMayWrite = 1 << 13,         ///< Gets a Transaction, or a Reader where kWrite is refused.
  kNoScript = 1 << 14,         ///< Is refused in a script, and so are its subcommands.
  kBlocking = 1 << 15,         ///< May wait for a key: see blocking.h.
  kDrains = 1 << 16,           ///< Takes elements out, so a full store allows it.
};
inline constexpr Flags kTakes = kWrite | kDrains;

/// Which words are keys. A `first` of 0 means none, and a `last` of -1 is the last word.
struct KeyPositions {
  int first = 0;
  int last = 0;
  int step = 0;
  int count_at = 0;  ///< If not 0, this word says how many keys follow it, besides those above.
  Words (*find)(Words) = nullptr;  ///< For keys that only parsing the other words can find.

  [[nodiscard]] bool movable() const { return count_at != 0 || find != nullptr; }
};

inline constexpr KeyPositions kNoKeys{};
inline constexpr KeyPositions kOneKey{1, 1, 1};
inline constexpr KeyPositions kSecondKey{2, 2, 1};  ///< The word after a subcommand.
inline constexpr KeyPositions kTwoKeys{1, 2, 1};
inline constexpr KeyPositions kAllKeys{1, -1, 1};
inline constexpr KeyPositions kPairs{1, -1, 2};

struct Command {
  std::string_view name;  ///< In lower case. A subcommand is "container|name".
  int arity;              ///< The number of words; if negative, the least number.
  Flags flags;
  KeyPositions keys;
  /// Writes the reply, or fails. A failure takes back what it wrote of the reply.
  Result<> (*run)(Call&);
  /// If set, kBlind holds only for the words that it accepts.
  bool (*is_blind)(Words) = nullptr;

  [[nodiscard]] bool accepts(size_t words) const {
    return arity < 0 ? words >= static_cast<size_t>(-arity) : words == static_cast<size_t>(arity);
  }
  /// The container of a subcommand, and otherwise empty.
  [[nodiscard]] std::string_view container() const {
    const size_t bar = name.find('|');
    return name.substr(0, bar == std::string_view::npos ? 0 : bar);
  }
  /// The keys after word `keys.count_at`. None if that is not a count that fits.
  [[nodiscard]] Words counted_keys(Words words) const {
    const Words rest = words.subspan(keys.count_at + 1);
    const size_t count = storage::parse_integer(words[keys.count_at]).value_or(0);
    return rest.first(count <= rest.size() ? count : 0);
  }
  /// For an accepted number of words.
  template <typename Visit>
  void for_each_key(Words words, Visit visit) const {
    if (keys.first != 0) {
      const size_t last = keys.last < 0 ? words.size() + keys.last : keys.last;
      for (size_t at = keys.first; at <= last; at += keys.step) visit(words[at]);
    }
    if (keys.count_at != 0) std::ranges::for_each(counted_keys(words), std::ref(visit));
    if (keys.find != nullptr) std::ranges::for_each(keys.find(words), std::ref(visit));
  }
};

/// A known command with an accepted number of words.
struct Request {
  const Command* command;
  Words words;

  /// Appends the keys that it will look up, which may have to be loaded first.
  void append_keys_read(std::vector<std::string_view>& keys) const;
};

/// The rows of all families.
[[nodiscard]] std::span<const Command> command_table();
/// The command with this full name, in any case, or null.
[[nodiscard]] const Command* command_named(std::string_view name);
/// The command or subcommand that a request's words name, or the error for an unknown one.
[[nodiscard]] Result<const Command*> command_for(Words words);

/// A command's place in the table. Null, for what is not a command, comes after the last.
[[nodiscard]] CommandId id_of(const Command* command);

}  // namespace oneseek::server::commands
