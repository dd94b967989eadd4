#pragma once

#include <deque>

#include "oneseek/result.h"
#include "storage/base/ticket.h"

namespace oneseek::storage {

/// The tickets whose writes the log failed to take. It tells the latest failures apart, and joins
/// the older ones into one range, so that a disk that keeps failing does not make it grow.
class Losses {
 public:
  static constexpr size_t kMaxRanges = 64;

  /// The tickets in (after, last] have failed. They follow all that were added before.
  void add(Ticket after, Ticket last, Error cause) {
    ranges_.push_back({after, last, std::move(cause)});
    if (ranges_.size() <= kMaxRanges) return;
    // Durable writes lie between the two. Doubting one is safe, and vouching for a lost one is not.
    ranges_[1].after = ranges_[0].after;
    ranges_[1].cause.message =
        "the log has failed many times since this request, so its outcome is unknown";
    ranges_.pop_front();
  }

  [[nodiscard]] Result<> check(Ticket ticket) const {
    for (const Range& range : ranges_) {
      if (ticket > range.after && ticket <= range.last) return fail(range.cause);
    }
    return {};
  }

  [[nodiscard]] size_t ranges() const { return ranges_.size(); }

 private:
  struct Range {
    Ticket after;
    Ticket last;
    Error cause;
  };

  std::deque<Range> ranges_;
};

}  // namespace oneseek::storage
