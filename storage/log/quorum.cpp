#include "storage/log/quorum.h"

#include <fmt/format.h>

#include "storage/system/invariant.h"

namespace oneseek::storage {

Quorum::Quorum(size_t needed, Ticket confirmed, std::function<void()> on_settled)
    : needed_(needed),
      on_settled_(std::move(on_settled)),
      confirmed_(needed == 0 ? kLastTicket : confirmed),
      reachable_(needed == 0) {}

Result<bool> Quorum::holds_locked(Ticket ticket) const {
  ONESEEK_TRY(losses_.check(ticket));
  if (ticket <= confirmed_ || reachable_) return ticket <= confirmed_;
  return fail(ErrorCode::outcome_unknown,
              "this request made or read a write that too few replicas have, so that write's "
              "outcome is unknown");
}

Result<> Quorum::await(Ticket ticket, const std::function<bool()>& is_worth_it) const {
  for (;;) {
    const bool patient = is_worth_it();
    std::unique_lock lock(mutex_);
    const Result<bool> held = holds_locked(ticket);
    if (held && *held) return {};
    if (!held && (!patient || ticket <= last_lost_)) return fail(held.error());
    changed_.wait_for(lock, std::chrono::milliseconds(100));
  }
}

Result<> Quorum::refusal() const {
  return fail(ErrorCode::unavailable,
              fmt::format("{} for --min-replicas {}, so writes are refused; see `oneseek "
                          "replicate --status`",
                          kTooFewReplicas, needed_));
}

void Quorum::enter(Term term, Ticket last) {
  std::unique_lock lock(mutex_);
  if (needed_ == 0 || term == term_) return;
  if (term.exempt || term_.exempt) confirmed_ = term.exempt ? kLastTicket : last;
  reachable_ = term.exempt;
  term_ = term;
  announce(std::move(lock));
}

void Quorum::pass(Ticket ticket) {
  std::unique_lock lock(mutex_);
  if (confirmed_ != ticket - 1) return;
  confirmed_ = ticket;
  announce(std::move(lock));
}

void Quorum::report(uint64_t history, bool follows, Ticket confirmed, bool reachable) {
  std::unique_lock lock(mutex_);
  if (needed_ == 0 || term_ != Term{history, follows}) return;
  if (confirmed <= confirmed_ && reachable == reachable_) return;
  confirmed_ = std::max(confirmed_.load(), confirmed);
  reachable_ = reachable;
  announce(std::move(lock));
}

void Quorum::discard(Ticket last) {
  std::unique_lock lock(mutex_);
  if (last <= confirmed_) return;
  losses_.add(std::max(confirmed_.load(), last_lost_.load()), last,
              {ErrorCode::outcome_unknown,
               "the store's data was replaced before enough replicas had a write of this "
               "request, so its outcome is unknown"});
  last_lost_ = last;
  announce(std::move(lock));
}

void Quorum::announce(std::unique_lock<std::mutex> lock) {
  lock.unlock();
  changed_.notify_all();
  if (on_settled_) on_settled_();
}

}  // namespace oneseek::storage
