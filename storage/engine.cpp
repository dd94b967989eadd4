#include "storage/engine.h"

#include <fmt/format.h>

#include "storage/engine_state.h"
#include "storage/snapshot_writer.h"
#include "storage/system/priority.h"

namespace oneseek::storage {

using namespace std::chrono_literals;

Engine::Engine(std::unique_ptr<State> state) : state_(std::move(state)) {}

Result<std::unique_ptr<Engine>> Engine::open(Options options) {
  if (options.memory_bytes < kMinMemoryBytes) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("the memory budget must be at least {} KiB", kMinMemoryBytes >> 10));
  }
  if (options.max_disk_bytes.value_or(kMinDiskBytes) < kMinDiskBytes) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("the disk limit must be at least {} MiB", kMinDiskBytes >> 20));
  }
  if (options.min_replicas > 0) options.sync = SyncMode::always;
  options.memory_bytes = std::min(options.memory_bytes, DiskLimit(options).memory_bytes());
  auto owned = std::make_unique<State>();
  State* state = owned.get();
  state->options = std::move(options);
  const Options& given = state->options;

  auto folder = StoreFolder::open(state->options);
  ONESEEK_TRY(folder);
  state->folder = std::move(*folder);
  auto recovered = recover(*given.files, given.folder, state->folder->manifest(), *given.random);
  ONESEEK_TRY(recovered);
  // Merges that expanded what is there could take the store far past its limit.
  if (given.max_disk_bytes && !given.compresses && any_compresses(recovered->view.runs)) {
    given.warn("the store has compressed tables and a --max-disk, so compression stays on");
    state->options.compresses = true;
  }
  // Readers are about to see these writes.
  for (const auto& [path, offset, size_bytes] : recovered->unsynced) {
    ONESEEK_TRY(given.files->sync_again(path, offset, size_bytes));
  }

  // Reads can start at once. Writes wait for the first step of maintenance, a checkpoint.
  state->store.emplace(given, std::move(*recovered), [state] { state->maintainer.wake(); });
  state->maintenance.emplace(given, *state->folder, *state->store);
  state->replicas.emplace(*state->store, *given.clock);
  if (given.background_threads) {
    const auto maintain = [state] {
      give_way_to_requests();
      return state->maintenance->step().value_or(false);
    };
    const auto sync = [state] {
      (void)state->after_logging(state->store->journal().sync());
      return false;
    };
    ONESEEK_TRY(state->maintainer.start("oneseek-merge", 500ms, maintain));
    ONESEEK_TRY(state->syncer.start("oneseek-sync", 1s, sync));
  }
  return std::unique_ptr<Engine>(new Engine(std::move(owned)));
}

Engine::~Engine() {
  if (!state_->closed) (void)close();
}

Result<> Engine::close() {
  state_->closed = true;
  state_->maintainer.stop();
  state_->syncer.stop();
  state_->maintenance->look_for_lost_files();
  Result<> synced = sync();
  state_->maintenance->save_confirmation();
  return synced;
}

const Options& Engine::options() const {
  return state_->options;
}

bool Engine::follows() const {
  return state_->store->follows();
}

Reader Engine::read() const {
  auto [view, horizon] = state_->store->now();
  return {std::move(view), horizon};
}

Transaction Engine::begin() {
  Store& store = *state_->store;
  for (;; state_->maintenance->make_room()) {
    Store::Turn turn = store.take_turn();
    const bool has_room = store.has_room(turn);
    if (has_room || store.fault.on()) return {store, std::move(turn), has_room};
  }
}

Transaction Engine::begin_lengthy() {
  std::unique_lock gate(state_->store->gate);
  Transaction transaction = begin();
  transaction.gate_ = std::move(gate);
  return transaction;
}

Backpressure Engine::backpressure() const {
  return state_->store->backpressure();
}

WriterGate::Pass Engine::try_pass() {
  return state_->store->gate.try_pass();
}

WaitingLines& Engine::waiting_lines() {
  return state_->store->watched().lines();
}

ReplicaSet& Engine::replicas() {
  return *state_->replicas;
}

Engine::Progress Engine::progress() const {
  const Store::Instant now = state_->store->now();
  const Role role = now.role();
  // A role that is not durable yet has its mark at an offset that may not be either.
  const Ticket durable = std::min(now.horizon, state_->store->journal().last_durable());
  return {role.lineage(), role.offset_at(now.horizon),
          now.view->role_at(durable).offset_at(durable)};
}

bool Engine::has_unsettled_writes() const {
  return state_->store->journal().last_durable() < state_->store->last_committed();
}

Ticket Engine::submit() {
  Journal& journal = state_->store->journal();
  const Ticket last = state_->store->last_committed();
  if (journal.last_durable() >= last) return last;
  if (state_->options.sync == SyncMode::always) {
    state_->syncer.wake();
  } else {
    (void)state_->after_logging(journal.write());
  }
  return last;
}

Result<bool> Engine::durable(Ticket ticket) const {
  Result<bool> here = state_->store->journal().durable(ticket & ~kOnlyHere);
  if (!here || !*here || (ticket & kOnlyHere) != 0) return here;
  return state_->store->quorum().holds(ticket);
}

Result<> Engine::wait(Ticket ticket) {
  for (;;) {
    const auto settled = durable(only_here(ticket));
    ONESEEK_TRY(settled);
    if (*settled) break;
    invariant((ticket & ~kOnlyHere) <= state_->store->last_committed(),
              "only committed writes are waited for");
    (void)state_->after_logging(state_->store->journal().settle());
  }
  if ((ticket & kOnlyHere) != 0) return {};
  return state_->store->quorum().await(ticket, [] { return false; });
}

Result<> Engine::sync() {
  const Ticket last = state_->store->last_committed();
  const bool settled_before = state_->store->journal().last_durable() >= last ||
                              state_->store->journal().failure().has_value();
  // What a failed log took and never synced is safe only once it is in a table.
  if (!state_->store->journal().sync()) ONESEEK_TRY(state_->maintenance->flush_all());
  return settled_before ? Result<>() : wait(only_here(last));
}

Result<> Engine::compact() {
  return state_->maintenance->compact();
}

Result<bool> Engine::maintain() {
  return state_->maintenance->step();
}

Result<> Engine::write_snapshot(const std::string& path) {
  // Taking it from tables alone lets memory tables be freed while it is being written.
  const auto stored = state_->maintenance->flush_all();
  ONESEEK_TRY(stored);
  if (const auto& unconfirmed = stored->view->unconfirmed) ONESEEK_TRY(wait(unconfirmed->last));
  return write_as_snapshot(stored->view, state_->options, path);
}

Result<> Engine::restore(const std::string& path, bool only_if_empty) {
  const Result<Ticket> ticket = state_->maintenance->restore(path, only_if_empty);
  state_->maintainer.wake();
  ONESEEK_TRY(ticket);
  // The replicas are out of step for as long as they take to copy the new data.
  return state_->store->quorum().await(*ticket, [&] {
    return state_->options.background_threads && !state_->options.stop.stop_requested() &&
           replicas().list().size() >= state_->options.min_replicas;
  });
}

Result<> Engine::check_quorum() const {
  return state_->store->quorum().check_reachable();
}

Result<> Engine::health() const {
  if (auto failure = state_->store->journal().failure(); failure && !state_->store->fault.on()) {
    return fail(std::move(*failure));
  }
  return state_->store->admits(RecordKind::put);
}

Stats Engine::stats() const {
  Store& store = *state_->store;
  const auto view = store.view();
  Stats stats = view->stats(store.last_committed());
  stats.disk_bytes += store.journal().size_bytes();
  store.journal().report(stats);
  state_->maintenance->report(stats);
  return stats;
}

}  // namespace oneseek::storage
