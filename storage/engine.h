#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <mutex>
#include <string>

#include "storage/limits.h"
#include "storage/reader.h"
#include "storage/stats.h"
#include "storage/store/writer_gate.h"
#include "storage/system/clock.h"
#include "storage/system/file_system.h"
#include "storage/system/random.h"

namespace oneseek::storage {

class Store;

enum class SyncMode { always, everysec };

struct Options {
  std::string folder;
  SyncMode sync = SyncMode::always;
  size_t memory_bytes = size_t{128} << 20;
  /// Without threads of its own the engine works only inside calls, `maintain` among them.
  bool background_threads = true;
  /// For a new store. Fewer bits make keys share digests, which must only cost time.
  unsigned digest_bits = 61;
  /// Called on any thread when tickets have been settled. It must not call the engine.
  std::function<void()> on_settled;
  /// Called on any thread with what an operator should know. It must not call the engine.
  std::function<void(const std::string&)> on_warning;
  FileSystem* files = &system_file_system();
  const Clock* clock = &system_clock();
  Random* random = &system_random();
};

struct PutOptions {
  enum class If { always, absent, present, equal };
  If condition = If::always;
  std::string_view expected;  ///< For `If::equal`.
  int64_t expires_at_ms = kNoExpiry;
  bool keep_expiry = false;  ///< Takes the place of `expires_at_ms`.
};

/// Notices changes to chosen keys: see Transaction::watch. Destroy it before its engine.
class Watch;

/// Reads and writes that are isolated from all others, and all or nothing across a crash. It reads
/// its own writes, and undoes them unless committed. A call that fails has changed nothing.
/// One transaction runs at a time, and it ends on the thread that began it.
class Transaction : public Reader {
 public:
  Transaction(Transaction&&) noexcept = default;
  ~Transaction();

  /// Lets the cache misses of coming writes to these keys overlap.
  void expect_writes(std::span<const std::string_view> keys) const;
  /// False if the condition does not hold.
  [[nodiscard]] Result<bool> put(std::string_view key, std::string_view value,
                                 const PutOptions& options = {});
  /// False if the key is absent; so too for `expire`.
  [[nodiscard]] Result<bool> erase(std::string_view key);
  /// An absent key counts as 0. The expiry stays.
  [[nodiscard]] Result<int64_t> increment(std::string_view key, int64_t by);
  /// A time that is not in the future deletes the key.
  [[nodiscard]] Result<bool> expire(std::string_view key, int64_t at_ms);
  /// False if the key is absent or has no expiry.
  [[nodiscard]] Result<bool> persist(std::string_view key);
  /// Deletes every key, in constant time.
  [[nodiscard]] Result<> clear();

  /// Adds `key` to `watch`, which is made if it is null.
  [[nodiscard]] Result<> watch(std::shared_ptr<Watch>& watch, std::string_view key);
  /// Whether a watched key has been written, or has expired, since it was added.
  [[nodiscard]] bool changed(const Watch& watch);

  /// Shows the writes to other readers and ends the transaction; the Items that it returned last
  /// until it is destroyed. The ticket covers all that it read and wrote.
  [[nodiscard]] Ticket commit();
  /// Undoes the writes and ends the transaction. The ticket covers what it read of others' writes;
  /// one from `take_ticket` may name its own, and so never be settled.
  [[nodiscard]] Ticket roll_back();

 private:
  friend class Engine;
  friend class Store;
  Transaction(Store& store, std::unique_lock<std::mutex> turn, bool has_room);
  [[nodiscard]] Result<> write(Record record);
  void end();

  Store* store_;
  std::unique_lock<WriterGate> gate_;  ///< Held by a lengthy one.
  std::unique_lock<std::mutex> turn_;
  bool has_room_;
};

/// A store in a folder. Safe to call from any thread.
class Engine {
 public:
  /// How a writer that must not block should wait: first for `delay`, and again while `blocked`.
  struct Backpressure {
    std::chrono::microseconds delay{0};
    bool blocked = false;
  };

  /// Creates or recovers the store. `unavailable` if another process has it open.
  [[nodiscard]] static Result<std::unique_ptr<Engine>> open(Options options);
  ~Engine();

  [[nodiscard]] Reader read() const;
  /// Waits for its turn and for room in memory. While writes are refused, its writes say why.
  [[nodiscard]] Transaction begin();
  /// The same, for work that may take long: `backpressure` is `blocked` meanwhile.
  [[nodiscard]] Transaction begin_lengthy();
  [[nodiscard]] Backpressure backpressure() const;
  /// While a thread holds a pass, its `begin` does not wait behind a lengthy transaction or a
  /// restore. The pass is empty if one has come since `backpressure` was asked.
  [[nodiscard]] WriterGate::Pass try_pass();

  /// Sends all committed writes on their way to the log, and never waits for a sync. Call it once
  /// after many commits: they share one write and one sync. Returns a ticket that covers them.
  Ticket submit();
  /// True once the ticket is as durable as the sync mode promises, false until then, and an error
  /// if the log failed and its writes were undone. One atomic load, or two.
  [[nodiscard]] Result<bool> durable(Ticket ticket) const;
  /// Submits, and waits until the ticket is settled.
  [[nodiscard]] Result<> wait(Ticket ticket);
  /// Waits until all committed writes are on the disk, in either mode.
  [[nodiscard]] Result<> sync();

  /// Merges everything into one run of tables, and returns when that is done.
  [[nodiscard]] Result<> compact();
  /// Does one step of flushing, merging or recovering. False if none was due.
  [[nodiscard]] Result<bool> maintain();
  /// Writes the store at one instant as a snapshot file, durably. Writes go on meanwhile.
  [[nodiscard]] Result<> write_snapshot(const std::string& path);
  /// Replaces all data, atomically and durably, with a snapshot file on the same file system. With
  /// `only_if_empty`, a store that has keys gives `not_empty`.
  [[nodiscard]] Result<> restore(const std::string& path, bool only_if_empty);

  /// An error, with the cause, while writes are refused.
  [[nodiscard]] Result<> health() const;
  /// Takes a few milliseconds, whatever the size of the store.
  [[nodiscard]] Stats stats() const;

 private:
  struct Parts;
  explicit Engine(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace oneseek::storage
