#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <span>
#include <string>
#include <vector>

#include "storage/base/space.h"

namespace oneseek::storage {

class Waiter;

/// For each key that somebody waits on, a line in order of arrival. Safe on any thread.
///
/// A write makes the key's waiters *due*, and the first of them is woken to try again. It then
/// leaves or waits on, which wakes the next. A try and the `wait` that follows it share one
/// transaction, so no write falls between them. A woken waiter's transaction in turn begins after
/// the writer's has ended.
class WaitingLines {
 public:
  using Keys = std::span<const std::string_view>;
  /// What a request does while it lets those go first that are due.
  enum class Standing {
    in_line,  ///< It is due itself, so that later ones let it go first.
    aside,    ///< It holds nobody up.
  };

  /// Call it in the transaction that found nothing to take, after any writes. A waiter that is in
  /// line keeps its place. Waiters of one `rivalry`, unless it is empty, want the same thing from a
  /// key, so one's failure there spares the others their tries.
  void wait(Waiter& waiter, Database database, Keys keys, std::string_view rivalry);
  /// Whether a request for these keys may run now: none that came before it is due, and if it has
  /// waited, it is due itself. If not, the waiter is woken when it should ask again.
  [[nodiscard]] bool admit(Waiter& waiter, Database database, Keys keys, Standing standing);
  /// While it is false, `admit` says yes to all that are not in a line.
  [[nodiscard]] bool any_due() const { return due_.load(std::memory_order_relaxed) > 0; }
  [[nodiscard]] bool occupied() const { return occupied_.load(std::memory_order_relaxed); }

  // For the holder of the turn.

  void note_write(Database database, std::string_view key) {
    if (occupied_.load(std::memory_order_relaxed)) [[unlikely]]
      mark_line(database, key);
  }
  /// For a change that may have touched any key.
  void note_replacement();

 private:
  friend class Waiter;

  struct Place {
    Waiter* waiter;
    bool written = false;  ///< Since the waiter's last try.
  };
  /// By the number of arrival. All lines agree on that order, so no two wait for each other.
  using Line = std::map<uint64_t, Place>;
  using Name = std::pair<Database, std::string_view>;
  struct ByName {
    using is_transparent = void;
    bool operator()(const Name& left, const Name& right) const { return left < right; }
  };
  using Lines = std::map<std::pair<Database, std::string>, Line, ByName>;

  void spare_rivals(Lines::iterator line, const Waiter& waiter, std::string_view rivalry);
  void mark_line(Database database, std::string_view key);
  void mark(Line& line);
  void set_written(Place& place, bool written);
  void join(Waiter& waiter, Lines::iterator line);
  void remove(Waiter& waiter);
  [[nodiscard]] static bool any_due_before(const Line& line, uint64_t arrival);
  /// Wakes the first that is due, and those that stand aside before it.
  static void wake_front(const Line& line);

  std::mutex mutex_;
  Lines lines_;
  uint64_t arrivals_ = 0;
  std::atomic<bool> occupied_ = false;
  std::atomic<size_t> due_ = 0;  ///< The places that are written.
};

/// One client's places in the lines. One thread uses it at a time. Destroy it before its engine.
class Waiter {
 public:
  /// `wake` runs on any thread with the lines locked, so it must only arrange for the next try.
  explicit Waiter(std::function<void()> wake) : wake_(std::move(wake)) {}
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter() { leave(); }

  [[nodiscard]] bool in_line() const { return owner_ != nullptr; }
  /// If it was due, the next one gets its turn.
  void leave();

 private:
  friend class WaitingLines;

  const std::function<void()> wake_;
  WaitingLines* owner_ = nullptr;

  // Under the owner's lock.
  std::vector<WaitingLines::Lines::iterator> lines_;
  uint64_t arrival_ = 0;
  size_t written_places_ = 0;  ///< It is due while there are any.
  bool aside_ = false;
  std::string rivalry_;
};

}  // namespace oneseek::storage
