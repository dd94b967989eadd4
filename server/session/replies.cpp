#include "server/session/replies.h"

#include <fmt/format.h>

#include <optional>
#include <utility>

#include "server/session/protocol.h"

namespace oneseek::server {
namespace {

/// Enough for the usual pipeline, and little for an idle connection to keep.
constexpr size_t kRunsKept = 64;

std::optional<Error> overflow_error(Replies::Run::Outcome outcome, const BufferBudget& budget) {
  if (outcome == Replies::Run::Outcome::too_large) {
    return Error{ErrorCode::limit_exceeded,
                 fmt::format("the request ran, but its reply is over the limit of {} MiB; ask for "
                             "less at a time",
                             kMaxReplyBytes >> 20)};
  }
  if (outcome == Replies::Run::Outcome::no_room) {
    return Error{ErrorCode::limit_exceeded,
                 "the request ran, but its reply does not fit " + budget.describe_limit()};
  }
  if (outcome == Replies::Run::Outcome::no_memory) {
    return Error{ErrorCode::limit_exceeded,
                 "the request ran, but the server is out of memory for its reply"};
  }
  return std::nullopt;
}

}  // namespace

bool Replies::admit(size_t size_bytes) {
  if (!overflowed()) {
    const size_t reply_bytes = unfinished_bytes() + size_bytes;
    if (reply_bytes > kMaxReplyBytes) {
      overflow_ = Run::Outcome::too_large;
    } else if (reply_bytes > ByteQueue::kSmallBytes &&
               !budget_.has_room(bytes_.cost_of(size_bytes))) {
      overflow_ = Run::Outcome::no_room;
    } else if (!bytes_.try_reserve(size_bytes)) {
      overflow_ = Run::Outcome::no_memory;
    } else {
      return true;
    }
  }
  bytes_.truncate(finished_bytes_);
  return false;
}

void Replies::promise(char first_byte) {
  if (!on_promise_ || overflowed()) return;
  if (unfinished_bytes() != 0) first_byte = bytes_.bytes()[finished_bytes_];
  std::exchange(on_promise_, nullptr)(first_byte);
}

void Replies::rewind(size_t unfinished_bytes) {
  if (unfinished_bytes == 0) overflow_ = Run::Outcome::success;
  bytes_.truncate(finished_bytes_ + (overflowed() ? 0 : unfinished_bytes));
}

Replies::Run::Outcome Replies::take_overflow() {
  if (!overflowed()) overflow_ = Run::Outcome::too_large;
  bytes_.truncate(finished_bytes_);
  return std::exchange(overflow_, Run::Outcome::success);
}

void Replies::finish_unheard(CommandId command, storage::Ticket ticket, bool is_error) {
  rewind();
  runs_.push_back({0, ticket, started_, 1, command,
                   is_error ? Run::Outcome::error : Run::Outcome::success, true});
}

void Replies::splice(Replies& other) {
  other.rewind();
  if (bytes_.empty()) {
    bytes_.swap(other.bytes_);
  } else {
    bytes_.append(other.bytes_.bytes());
  }
  finished_bytes_ = bytes_.size();
  runs_.insert(runs_.end(), other.runs_.begin(), other.runs_.end());
  newest_ticket_ = std::max(newest_ticket_, other.newest_ticket_);
  other.discard();
}

void Replies::discard() {
  bytes_.release();
  runs_.clear();
  newest_ticket_ = 0;
  sendable_bytes_ = finished_bytes_ = 0;
}

void Replies::add_notice(std::string_view notice) {
  bytes_.append(notice);
  finish_notice();
}

bool Replies::finish_push() {
  if (overflowed()) {
    rewind();
    return false;
  }
  finish_notice();
  return true;
}

// Such bytes are a run of no replies, which is dated to no batch and so takes none in.
void Replies::finish_notice() {
  if (runs_.empty() || runs_.back().count != 0) {
    runs_.push_back({0, 0, Instant(), 0, 0, Run::Outcome::success});
  }
  runs_.back().size_bytes += unfinished_bytes();
  finished_bytes_ = bytes_.size();
}

void Replies::settle(const std::function<Result<bool>(storage::Ticket)>& durable,
                     const Protocol& protocol, const std::function<void(const Run&)>& report) {
  // From the first reply that an error replaces, the rest moves here and comes back run by run.
  ByteQueue displaced(budget_);
  bool rewriting = false;
  auto run = runs_.begin();
  for (; run != runs_.end(); ++run) {
    std::optional<Error> error = overflow_error(run->outcome, budget_);
    if (run->ticket != 0) {
      const Result<bool> settled = durable(run->ticket);
      if (!settled) {
        error = settled.error();
      } else if (!*settled) {
        break;
      }
    }
    if (error && !run->unheard) [[unlikely]] {
      if (!std::exchange(rewriting, true)) {
        displaced.append(bytes_.bytes().substr(sendable_bytes_));
        bytes_.truncate(sendable_bytes_);
      }
      displaced.drop_front(run->size_bytes);
      for (uint32_t i = 0; i < run->count; ++i) bytes_.append(protocol.error_reply(*error));
      run->size_bytes = bytes_.size() - sendable_bytes_;
      run->outcome = Run::Outcome::error;
    } else if (rewriting) [[unlikely]] {
      bytes_.append(displaced.bytes().substr(0, run->size_bytes));
      displaced.drop_front(run->size_bytes);
    }
    sendable_bytes_ += run->size_bytes;
    if (run->count != 0) report(*run);
  }
  bytes_.append(displaced.bytes());
  finished_bytes_ = bytes_.size();
  runs_.erase(runs_.begin(), run);
  if (!runs_.empty()) return;
  newest_ticket_ = 0;
  if (runs_.capacity() > kRunsKept) runs_.shrink_to_fit();
}

void Replies::mark_sent(size_t size_bytes) {
  bytes_.drop_front(size_bytes);
  sendable_bytes_ -= size_bytes;
  finished_bytes_ -= size_bytes;
  bytes_.shrink();
}

}  // namespace oneseek::server
