#pragma once

#include <atomic>
#include <functional>
#include <mutex>

#include "storage/base/backpressure.h"
#include "storage/base/options.h"
#include "storage/log/journal.h"
#include "storage/log/quorum.h"
#include "storage/store/current_view.h"
#include "storage/store/disk_limit.h"
#include "storage/store/recovery.h"
#include "storage/store/refusal.h"
#include "storage/store/watch.h"
#include "storage/store/writer_gate.h"

namespace oneseek::storage {

/// The live state of a store: what readers see, and where writes go. It does no I/O.
///
/// Writes go to the active memory table. When that is full it is frozen, and a new one takes over,
/// with the spare log. Maintenance flushes the frozen table and supplies the next spare log, so
/// there are at most two tables and always two logs.
class Store {
 public:
  /// The right to write, or to change the view. Holders of the turn may take the journal's locks.
  using Turn = std::unique_lock<std::mutex>;
  using Log = std::shared_ptr<LogWriter>;

  /// The store at one instant: the writes in `view` up to `horizon`.
  struct Instant {
    std::shared_ptr<const View> view;
    Ticket horizon;

    [[nodiscard]] Role role() const { return view->role_at(horizon); }
  };

  /// It takes no writes until `restart`. `on_work_due` is called within a turn, when a table has
  /// been frozen or the store has become full.
  Store(const Options& options, Recovered recovered, std::function<void()> on_work_due);

  // For any thread.

  [[nodiscard]] Instant now() const;
  [[nodiscard]] std::shared_ptr<const View> view() const { return current_.get(); }
  [[nodiscard]] Ticket last_committed() const { return committed_.load(std::memory_order_acquire); }
  [[nodiscard]] Journal& journal() { return journal_; }
  [[nodiscard]] Quorum& quorum() { return quorum_; }
  /// Tells the quorum how far enough replicas have come, if the store still has that history.
  void confirm(uint64_t history, bool follows, Offset offset, bool reachable);
  [[nodiscard]] Backpressure backpressure() const;
  /// Why a write of this kind would be refused now, if it would.
  [[nodiscard]] Result<> admits(RecordKind kind) const;
  /// As the Role says after the last commit.
  [[nodiscard]] bool follows() const { return follows_.load(std::memory_order_relaxed); }
  /// See DiskLimit.
  [[nodiscard]] uint64_t used_bytes() const { return used_bytes_.load(std::memory_order_relaxed); }
  [[nodiscard]] bool is_full() const { return used_bytes() >= full_bytes_; }
  /// Whether writers must wait for maintenance to make room within the disk limit, or to give up.
  [[nodiscard]] bool holds_writers() const {
    return (is_full() || behind_on_evictions) && !at_limit.on();
  }
  [[nodiscard]] size_t page_bytes() const { return page_bytes_; }
  [[nodiscard]] Random& random() const { return *random_; }
  [[nodiscard]] WatchedKeys& watched() { return watched_; }
  /// The most that one transaction may add to a memory table.
  [[nodiscard]] size_t transaction_limit_bytes() const { return transaction_limit_bytes_; }
  void free_spare_memory() { spare_memory_->exchange(ZeroedMemory()); }
  void free_unused_views();

  /// Memory cannot be emptied to disk, so every write is refused.
  Refusal fault;
  /// The reserve of disk space is in use, so only deletions are taken.
  Refusal low_space;
  /// The store is full and has nothing to reclaim, so only deletions are taken.
  Refusal at_limit;
  std::atomic<bool> behind_on_evictions{false};
  const DiskLimit disk_limit;
  alignas(kCacheLineBytes) WriterGate gate;

  // For the holder of the turn.

  [[nodiscard]] Turn take_turn() { return Turn(turn_); }

  /// Whether a transaction can write now.
  [[nodiscard]] bool has_room(const Turn& turn) { return !holds_writers() && has_memory(turn); }
  /// The same, whatever the disk limit says. Freezes the active table if it is full.
  [[nodiscard]] bool has_memory(const Turn& turn);
  /// Does nothing if a table is frozen already, or the active one is empty.
  void freeze(const Turn& turn);
  /// The same as `view()`, with no lock.
  [[nodiscard]] const std::shared_ptr<const View>& view(const Turn& /*turn*/) const {
    return view_;
  }

  /// Where writes are added, with sequence numbers past `last_committed`.
  [[nodiscard]] MemoryTable& active(const Turn& /*turn*/) const { return active(); }
  /// Shows readers the writes that have been added, of which `last` is the last.
  void commit(const Turn& turn, Ticket last);
  /// Undoes the writes that have been added since the last commit.
  void abort(const Turn& turn);

  /// The frozen table is now in the runs of `stored`.
  void install_flush(const Turn& turn, const View& stored, Log spare);
  void install_merge(const Turn& turn, Runs runs);
  /// Takes writes again with empty memory: the runs of `stored` hold all there is, and count as the
  /// write `last`. That is the last one committed, or the next. The journal must be closed.
  void restart(const Turn& turn, const View& stored, Ticket last, std::array<Log, 2> logs,
               LogSpans backlog);
  /// Call it before a `restart` with other data.
  void forget_data(const Turn& turn);
  void drop_backlog(const Turn& turn);
  void set_primary_time(const Turn& turn, View::PrimaryTime time);

 private:
  [[nodiscard]] MemoryTable& active() const { return *view_->memory.front(); }
  [[nodiscard]] std::shared_ptr<MemoryTable> new_table(const KeyHasher& hasher, size_t keys) const;
  void publish(View view);
  void update_pressure();
  void update_role();
  [[nodiscard]] Mark last_mark() const;

  const size_t table_limit_bytes_;
  const size_t transaction_limit_bytes_;
  const uint64_t full_bytes_;
  const size_t page_bytes_;
  Random* const random_;
  const std::function<void()> on_work_due_;
  const std::shared_ptr<SpareMemory> spare_memory_ = std::make_shared<SpareMemory>();
  Journal journal_;
  Quorum quorum_;
  CurrentView current_;
  std::atomic<bool> follows_{false};

  alignas(kCacheLineBytes) std::atomic<Ticket> committed_;
  /// How full the active table is, in percent, while another waits to be flushed.
  std::atomic<size_t> pressure_{0};
  std::atomic<uint64_t> used_bytes_{0};

  alignas(kCacheLineBytes) std::mutex turn_;
  std::shared_ptr<const View> view_;
  uint64_t file_bytes_ = 0;  ///< Of the runs and the backlog.
  Ticket role_ticket_ = 0;   ///< Of the role that `update_role` has seen last.
  Log spare_log_;            ///< Null while a table is frozen.
  WatchedKeys watched_;
};

}  // namespace oneseek::storage
