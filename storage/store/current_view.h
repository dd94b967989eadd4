#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "storage/store/view.h"

namespace oneseek::storage {

/// Hands the current View to readers. Each thread has its own lock and its own reference count, so
/// that readers share no cache line that any of them writes.
class CurrentView {
 public:
  /// Any thread.
  [[nodiscard]] std::shared_ptr<const View> get() const {
    Stripe& stripe = stripes_[thread_number() % stripes_.size()];
    const std::lock_guard lock(stripe.mutex);
    return stripe.view;
  }

  /// One thread at a time. Readers that come after it returns get `view`.
  void set(const std::shared_ptr<const View>& view);

  /// Frees the views that no reader holds any more. Unmapping a table takes milliseconds, which is
  /// why the last reader is not left to do it.
  void free_unused();

 private:
  struct alignas(kCacheLineBytes) Stripe {
    std::mutex mutex;
    std::shared_ptr<const View> view;
  };

  mutable std::array<Stripe, ReadCounters::kThreadStripes> stripes_;
  std::mutex kept_mutex_;
  std::vector<std::shared_ptr<const View>> kept_;
};

}  // namespace oneseek::storage
