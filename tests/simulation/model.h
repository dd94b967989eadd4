#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {

/// One value that a key has held.
struct Version {
  Value value;
  /// Its expiry has passed at some time, so the store may have dropped it for good.
  bool lapsed = false;
};

/// A plain map of a whole store, by the number of the key. Null is an absent key.
using State = std::vector<const Version*>;

[[nodiscard]] std::string key_named(size_t number);

/// The keys of a State take turns among the databases, so each name is in all of them.
inline constexpr storage::Database kDatabases = 5;

struct NumberedKey {
  explicit NumberedKey(size_t number)
      : database(static_cast<storage::Database>(number % kDatabases)),
        name(key_named(number / kDatabases)) {}

  [[nodiscard]] std::string in_contents() const { return qualified(database, name); }

  storage::Database database;
  std::string name;
};

/// Whether a key that holds `version` may be read as `seen` at that time.
[[nodiscard]] bool may_read_as(const Version* version, const Value* seen, int64_t now_ms);
/// A key that `contents` has wrong for that state and time, if there is one.
[[nodiscard]] std::optional<std::string> find_difference(const State& state,
                                                         const Contents& contents, int64_t now_ms);

/// What a store must hold now, and what it may hold after a crash: the state after one of its
/// transactions, and none before the last that was promised to survive.
class Model {
 public:
  explicit Model(size_t keys) : history_{State(keys)} {}

  [[nodiscard]] const Version* new_version(Value value);
  /// Call it before the clock goes back.
  void note_time(int64_t now_ms);

  [[nodiscard]] const State& live() const { return history_[live_]; }
  [[nodiscard]] const State& acknowledged() const { return history_[acknowledged_]; }
  /// The oldest transaction that is neither acknowledged nor failed.
  [[nodiscard]] std::optional<storage::Ticket> unsettled() const;

  void commit(State state, storage::Ticket ticket);
  /// Settles the oldest transaction. A failure undoes those after it too.
  void settle(bool succeeded);
  /// All that is acknowledged must now survive a power cut.
  void note_sync() { synced_ = acknowledged_; }
  /// A state that was never shown, but that a crash may bring to light.
  void allow(State state) { history_.push_back(std::move(state)); }
  /// The only state from now on, whatever happens.
  void replace(State state);

  /// Goes on from the state that a crash has left, given all its records, expired ones too. False
  /// if the crash should not have left that.
  [[nodiscard]] bool recover(const Contents& records, bool power_was_cut);

 private:
  struct Commit {
    storage::Ticket ticket;
    size_t state;
  };

  std::deque<Version> versions_;
  std::vector<State> history_;
  std::deque<Commit> unsettled_;
  // Places in `history_`.
  size_t live_ = 0;
  size_t acknowledged_ = 0;
  size_t synced_ = 0;
};

}  // namespace oneseek::simulation
