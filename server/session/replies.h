#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "server/limits.h"
#include "server/session/byte_queue.h"
#include "storage/reader.h"

namespace oneseek::server {

class Protocol;

/// An index into ProtocolKind::commands.
using CommandId = uint16_t;
using Instant = std::chrono::steady_clock::time_point;

/// A connection's replies, in request order, from their first byte until they are sent. A reply is
/// written in pieces and then finished. One that outgrows kMaxReplyBytes, the budget or memory is
/// dropped as it comes and leaves as an error, so a Protocol need not check.
class Replies {
 public:
  /// Adjacent replies that share a command, a ticket and a fate.
  struct Run {
    uint64_t size_bytes;
    storage::Ticket ticket;
    Instant started;
    uint32_t count;
    CommandId command;
    enum class Outcome : uint8_t { success, error, too_large, no_room, no_memory } outcome;
    bool unheard = false;
  };

  explicit Replies(BufferBudget& budget) : budget_(budget), bytes_(budget) {}

  // What a Protocol calls.

  void append(std::string_view piece) {
    if (piece.size() <= bytes_.spare_bytes() || admit(piece.size())) [[likely]] {
      bytes_.append(piece);
    }
  }
  /// Where up to `size_bytes` may be written, before `grow_to` takes them in. For small pieces,
  /// such as a header: at most ByteQueue::kSmallBytes.
  [[nodiscard]] char* reserve(size_t size_bytes) {
    if (size_bytes > bytes_.spare_bytes()) [[unlikely]] {
      admit(size_bytes);
    }
    return bytes_.reserve(size_bytes);
  }
  void grow_to(char* back) { bytes_.grow_to(back); }

  /// The size of the unfinished reply, and a way back to an earlier size of it.
  [[nodiscard]] size_t unfinished_bytes() const { return bytes_.size() - finished_bytes_; }
  void rewind(size_t unfinished_bytes = 0);
  /// True if the unfinished reply is being dropped, so that more work on it is wasted.
  [[nodiscard]] bool overflowed() const { return overflow_ != Run::Outcome::success; }

  /// For a job that is about to read at length, once its arguments have passed: says that the reply
  /// will start with `first_byte`, or with what is written already. The connection may send that
  /// byte early, to learn whether the client is still there. If an error then starts with another
  /// byte, the client loses its connection instead.
  void promise(char first_byte);

  /// Ends a reply. It leaves once `ticket` is durable. An error that depends on the data, such as
  /// "not an integer", needs its ticket like any other reply.
  void finish(CommandId command, storage::Ticket ticket = 0, bool is_error = false) {
    auto outcome = is_error ? Run::Outcome::error : Run::Outcome::success;
    if (overflowed() || unfinished_bytes() > kMaxReplyBytes) [[unlikely]] {
      outcome = take_overflow();
    }
    const size_t size_bytes = unfinished_bytes();
    finished_bytes_ += size_bytes;
    if (!runs_.empty()) {
      Run& last = runs_.back();
      if (last.ticket == ticket && last.command == command && last.outcome == outcome &&
          last.started == started_ && !last.unheard) {
        last.size_bytes += size_bytes;
        ++last.count;
        return;
      }
    }
    runs_.push_back({size_bytes, ticket, started_, 1, command, outcome});
    if (ticket < storage::kOnlyHere) newest_ticket_ = std::max(newest_ticket_, ticket);
  }
  /// Ends bytes that answer no request. False if they were dropped, as no error can stand for them.
  [[nodiscard]] bool finish_push();
  /// Covers the data behind all the replies that are still held.
  [[nodiscard]] storage::Ticket newest_ticket() const { return newest_ticket_; }

  /// Drops a reply that its client does not want. The replies behind it still wait for `ticket`.
  void finish_unheard(CommandId command, storage::Ticket ticket, bool is_error);

  // What the connection calls.

  /// `observer` hears of the first promise.
  void on_promise(std::function<void(char)> observer) { on_promise_ = std::move(observer); }
  /// Dates the replies that follow.
  void start_batch(Instant started) { started_ = started; }
  /// Sets how many unsent bytes make the buffer `full`.
  void set_window(size_t size_bytes) { window_bytes_ = size_bytes; }
  [[nodiscard]] bool full() const {
    return bytes_.size() + runs_.size() * sizeof(Run) >= window_bytes_;
  }
  /// Moves the finished replies of `other` behind these.
  void splice(Replies& other);
  /// Adds bytes that answer no request, such as the reason for closing.
  void add_notice(std::string_view notice);

  /// Makes replies sendable up to the first whose ticket is unsettled, and reports each run.
  void settle(const std::function<Result<bool>(storage::Ticket)>& durable, const Protocol& protocol,
              const std::function<void(const Run&)>& report);
  [[nodiscard]] bool held() const { return !runs_.empty(); }
  [[nodiscard]] std::string_view sendable() const {
    return bytes_.bytes().substr(0, sendable_bytes_);
  }
  void mark_sent(size_t size_bytes);
  void discard();
  [[nodiscard]] bool empty() const { return bytes_.empty() && runs_.empty(); }
  [[nodiscard]] size_t size_bytes() const { return bytes_.size(); }
  [[nodiscard]] size_t charged_bytes() const { return bytes_.charged_bytes(); }

 private:
  /// False, having dropped the unfinished reply, if it may not grow by `size_bytes`.
  bool admit(size_t size_bytes);
  Run::Outcome take_overflow();
  void finish_notice();

  BufferBudget& budget_;
  ByteQueue bytes_;  ///< Sendable, then held, then unfinished.
  size_t sendable_bytes_ = 0;
  size_t finished_bytes_ = 0;
  std::vector<Run> runs_;  ///< The held replies.
  storage::Ticket newest_ticket_ = 0;
  Run::Outcome overflow_ = Run::Outcome::success;
  Instant started_;
  size_t window_bytes_ = kReplyWindowBytes;
  std::function<void(char)> on_promise_;
};

}  // namespace oneseek::server
