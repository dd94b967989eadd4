#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>

#include "storage/log/losses.h"

namespace oneseek::storage {

/// How a write that is refused for want of replicas starts its message.
inline constexpr std::string_view kTooFewReplicas = "too few replicas are in step";

/// Knows which tickets are *confirmed*: enough replicas have synced them. With none needed, all
/// are. Safe on any thread.
class Quorum {
 public:
  /// The store's part in one history. A report from another term is late, and means nothing.
  struct Term {
    uint64_t history = 0;
    bool follows = false;
    /// The store has to wait for nobody: it follows Redis, or is itself the one replica needed.
    bool exempt = false;

    bool operator==(const Term&) const = default;
  };

  Quorum(size_t needed, Ticket confirmed, std::function<void()> on_settled);

  [[nodiscard]] size_t needed() const { return needed_; }
  [[nodiscard]] Ticket last_confirmed() const { return confirmed_; }
  /// True once it is confirmed, and false while it may soon be. `outcome_unknown` while too few
  /// replicas are in step, and for good once its write has been replaced.
  [[nodiscard]] Result<bool> holds(Ticket ticket) const {
    if (ticket <= confirmed_ && (ticket > last_lost_ || ticket == 0)) [[likely]]
      return true;
    const std::lock_guard lock(mutex_);
    return holds_locked(ticket);
  }
  /// Waits for `holds`. It also sits out a lack of replicas for as long as `is_worth_it` says so.
  [[nodiscard]] Result<> await(Ticket ticket, const std::function<bool()>& is_worth_it) const;
  /// An error unless a write could be confirmed now.
  [[nodiscard]] Result<> check_reachable() const {
    return reachable_.load(std::memory_order_relaxed) ? Result<>() : refusal();
  }

  /// Does nothing within the same term. If the last one was exempt, `last` is confirmed.
  void enter(Term term, Ticket last);
  /// Confirms a write that changes no data, if the one before it is confirmed.
  void pass(Ticket ticket);
  void report(uint64_t history, bool follows, Ticket confirmed, bool reachable);
  /// Other data has taken the place of the writes up to `last`.
  void discard(Ticket last);

 private:
  [[nodiscard]] Result<bool> holds_locked(Ticket ticket) const;
  [[nodiscard]] Result<> refusal() const;
  void announce(std::unique_lock<std::mutex> lock);

  const size_t needed_;
  const std::function<void()> on_settled_;
  std::atomic<Ticket> confirmed_;
  std::atomic<Ticket> last_lost_{0};
  std::atomic<bool> reachable_;

  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  Term term_;
  Losses losses_;
};

}  // namespace oneseek::storage
