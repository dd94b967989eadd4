#include "tests/simulation/simulation.h"

#include "storage/check/verify.h"
#include "storage/store/manifest.h"

namespace oneseek::simulation {

Simulation::Simulation(const Setup& setup)
    : store_(setup.seed, {}, setup.luck), choices_(setup.seed << 32), model_(setup.keys) {
  store_.options.sync = setup.sync;
  store_.options.digest_bits = setup.digest_bits;
  store_.options.compresses = true;
  store_.options.cache = &cache_;
  storage::invariant(cache_.resize(SIZE_MAX).has_value(), "there is memory for a cache");
}

bool Simulation::require(bool holds, const std::string& promise) {
  if (!holds && fault_.empty()) fault_ = promise;
  return holds;
}

bool Simulation::disk_was_at_fault() {
  had_outage_ = had_outage_ || disk().struck();
  return had_outage_;
}

void Simulation::limit_disk(uint64_t size_bytes) {
  disk().set_capacity(size_bytes);
  had_outage_ = true;
}

bool Simulation::start() {
  const Result<> opened = store_.open();
  if (!succeeded(opened)) {
    require(opened.error().code != ErrorCode::damaged, "a crash: " + opened.error().message);
    return false;
  }

  // With the clock set far back, a reader shows the expired records too.
  const int64_t now = now_ms();
  model_.note_time(now);
  store_.clock.jump(-now);
  const auto records = scan_all(store_.engine->read());
  store_.clock.jump(now);
  if (!require(records && model_.recover(*records, std::exchange(power_was_cut_, false)),
               "after a crash the store holds no state that it was allowed to")) {
    return false;
  }
  check_live_data();
  observe_snapshots();
  possible_snapshots_ = {snapshots_};
  if (!disk_was_at_fault()) check_files();
  return fault_.empty();
}

void Simulation::act(Action action) {
  storage::Engine& engine = *store_.engine;
  switch (action) {
    case Action::write:
      transact(1, action);
      break;
    case Action::batch:
    case Action::abandoned_batch:
    case Action::clear:
    case Action::clear_database:
    case Action::swap_databases:
      transact(2 + below(12), action);
      break;
    case Action::read:
      read_one();
      break;
    case Action::wait:
      settle(true);
      break;
    case Action::sync:
      if (succeeded(engine.sync())) {
        settle(false);
        require(!model_.unsettled(), "a sync left a ticket unsettled");
        model_.note_sync();
      }
      break;
    case Action::pass_time:
      store_.clock.advance(static_cast<int64_t>(below(8000)));
      break;
    case Action::jump_clock:
      model_.note_time(now_ms());
      store_.clock.jump(static_cast<int64_t>(below(40'000)) - 20'000);
      break;
    case Action::maintain:
      succeeded(engine.maintain());
      break;
    case Action::compact:
      succeeded(engine.compact());
      settle(false);
      check_live_data();
      break;
    case Action::restore:
      restore();
      break;
    default:
      change_snapshot(action);
  }
  settle(false);
}

void Simulation::heal() {
  had_outage_ = disk_was_at_fault();
  disk().schedule({});
  disk().set_capacity(std::nullopt);
  store_.idle(1);
  settle(true);
  had_outage_ = false;
  require(store_.engine->health().has_value(), "writes are still refused after the outage");
  check_live_data();
  act(Action::batch);
  act(Action::wait);
}

void Simulation::crash(Crash how) {
  if (how == Crash::power_cut_after_shutdown && store_.engine) {
    settle(true);
    check_live_data();
    store_.close();
    if (!disk_was_at_fault()) model_.note_sync();
  } else if (store_.engine) {
    check_live_data();
  }
  store_.kill();
  disk().set_capacity(std::nullopt);
  had_outage_ = false;
  if (how == Crash::kill) return;
  disk().cut_power();
  power_was_cut_ = true;
}

/// Works on a copy of the disk, so that the checks take none of its steps.
void Simulation::check_files() {
  DiskImage strays = disk().image();
  SimulatedDisk copy(1, strays);
  const std::string folder = SimulatedStore::kFolder;
  const auto verified = storage::verify_store(copy, folder);
  if (!require(verified && verified->damage.empty(), "verify takes a crash for damage")) return;

  const storage::Manifest manifest = storage::Manifest::read(copy, folder).value();
  strays.erase(storage::manifest_path(folder));
  for (const uint64_t log : manifest.logs) strays.erase(storage::log_path(folder, log));
  for (const auto& run : manifest.runs) {
    for (const auto& slice : run) strays.erase(storage::table_path(folder, slice.number));
  }
  size_t snapshot_files = 0;
  for (const auto& [name, versions] : snapshots_) snapshot_files += versions.size();
  require(
      std::erase_if(strays, [](const auto& file) { return file.first.ends_with(".snapshot"); }) ==
          snapshot_files,
      "a snapshot that was replaced or deleted still has its file");
  if (!strays.empty()) require(false, strays.begin()->first + " is a stray file");
}

}  // namespace oneseek::simulation
