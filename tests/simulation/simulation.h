#pragma once

#include <map>
#include <string>

#include "storage/store/record_cache.h"
#include "tests/simulation/model.h"

namespace oneseek::simulation {

enum class Action {
  write,            ///< One put, erase, increment, expire or persist, which is not waited for.
  batch,            ///< Many of them, large enough that a few batches fill a memory table.
  abandoned_batch,  ///< One that is never committed.
  // Batches in the middle of which whole databases change.
  clear,
  clear_database,
  swap_databases,
  read,
  wait,  ///< For all the writes so far.
  sync,
  pass_time,
  jump_clock,
  maintain,
  compact,
  create_snapshot,
  push_snapshot,
  roll_back_snapshot,
  delete_snapshot,
  restore,
};

enum class Crash { kill, power_cut, power_cut_after_shutdown };

/// Drives a store on a simulated disk, and holds each of its answers against a Model. The caller
/// chooses the actions and schedules the disk's outages; the seed chooses all the details.
class Simulation {
 public:
  struct Setup {
    uint64_t seed = 1;
    uint64_t luck = 0;  ///< See SimulatedStore.
    storage::SyncMode sync = storage::SyncMode::always;
    unsigned digest_bits = 61;
    size_t keys = 40;  ///< A multiple of kDatabases.
  };

  explicit Simulation(const Setup& setup);

  /// Opens the store and checks what is in it. False if an outage or a fault prevented that.
  bool start();
  /// Needs a store that has started; so too for `heal`.
  void act(Action action);
  /// Ends the outage and lets time pass, after which the store must take writes again.
  void heal();
  /// Ends the process, if there is one, and the outage.
  void crash(Crash how);

  [[nodiscard]] SimulatedDisk& disk() { return store_.disk; }
  [[nodiscard]] storage::Stats stats() const { return store_.engine->stats(); }
  /// An outage too: it lasts until `heal` or `crash`.
  void limit_disk(uint64_t size_bytes);
  /// The first broken promise. Empty if there is none.
  [[nodiscard]] const std::string& fault() const { return fault_; }

 private:
  /// For each name, its current version and then any previous one.
  using Snapshots = std::map<std::string, std::vector<State>>;

  [[nodiscard]] uint64_t below(uint64_t bound) { return choices_.next() % bound; }
  [[nodiscard]] int64_t now_ms() const { return store_.clock.now_ms(); }
  bool require(bool holds, const std::string& promise);
  [[nodiscard]] bool disk_was_at_fault();
  /// Whether it succeeded. A failure needs the disk as its excuse.
  template <typename T>
  bool succeeded(const Result<T>& result) {
    if (!result) require(disk_was_at_fault(), "an error with no cause: " + result.error().message);
    return result.has_value();
  }

  // simulation_writes.cpp
  void transact(size_t writes, Action action);
  /// These return whether they wrote.
  bool change_databases(storage::Transaction& transaction, State& state, Action action);
  bool write_one(storage::Transaction& transaction, State& state, bool large);
  [[nodiscard]] Value draw_value(bool large);
  /// Tells the model of settled tickets, after waiting for them or without.
  void settle(bool wait);
  void read_one();
  void check_live_data();

  // simulation_snapshots.cpp
  void change_snapshot(Action action);
  [[nodiscard]] Result<> push(const std::string& name, const State& state);
  void restore();
  /// Finds which of the possible outcomes the snapshots folder holds.
  void observe_snapshots();

  void check_files();

  /// It outlives crashes, which is the hardest case for it.
  storage::RecordCache cache_{2 * storage::RecordCache::kSetBytes};
  SimulatedStore store_;
  storage::SeededRandom choices_;
  Model model_;
  Snapshots snapshots_;
  std::vector<Snapshots> possible_snapshots_{Snapshots()};
  uint64_t values_drawn_ = 0;
  bool power_was_cut_ = false;
  bool had_outage_ = false;
  std::string fault_;
};

}  // namespace oneseek::simulation
