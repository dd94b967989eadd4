#include "server/disk/cache_sizer.h"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "server/allowance.h"
#include "server/log.h"

namespace oneseek::server {

size_t largest_cache_bytes(const Config& config) {
  const auto machine_bytes = static_cast<size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  return std::min(
      {config.cache_bytes.value_or(SIZE_MAX), machine_bytes, storage::reservable_bytes() / 8});
}

CacheSizer::CacheSizer(const Config& config, const Data& data, storage::RecordCache& cache)
    : config_(config), data_(data), cache_(cache) {
  if (const char* stand_in = std::getenv("ONESEEK_TEST_SYSTEM_ROOT")) system_root_ = stand_in;
}

Result<> CacheSizer::start() {
  if (config_.cache_bytes == size_t{0}) return {};
  adjust();
  return worker_.start("oneseek-cache", std::chrono::milliseconds(250), [this] {
    adjust();
    return false;
  });
}

size_t CacheSizer::affordable_bytes() const {
  const std::optional<int64_t> available = available_memory_bytes(system_root_);
  if (!available) return config_.cache_bytes.value_or(0);
  const size_t current = cache_.size_bytes();
  const size_t room = std::max<int64_t>(*available + static_cast<int64_t>(current), 0);
  const auto [table_bytes, cacheable_bytes] = data_.read().extent();
  // The page cache fills thirty times as fast, so it keeps a store that almost fits.
  if (table_bytes <= (current == 0 ? room / 4 * 5 : room)) return 0;
  if (config_.cache_bytes) return *config_.cache_bytes;

  // Merges need some page cache, and others need time to show that they want memory.
  const size_t kept_free = room / 8 + (data_.engine() ? config_.memory_bytes : 0);
  // Large values stay in the page cache, and keep their share of it.
  const double share =
      std::min(static_cast<double>(cacheable_bytes) / static_cast<double>(table_bytes), 1.0);
  return static_cast<size_t>(share * static_cast<double>(room - std::min(room, kept_free)));
}

void CacheSizer::adjust() {
  constexpr size_t kFirstBytes = 8 << 20;
  constexpr size_t kLargestStepBytes = 256 << 20;
  if (refused_) return;
  const size_t current = cache_.size_bytes();
  // It grows only for reads that want it, and early, while a change has few entries to lose.
  const size_t wanted = std::min(
      {affordable_bytes(), kFirstBytes + 16 * cache_.added_bytes(), current + kLargestStepBytes});
  if (wanted >= current - current / 64 && wanted <= current + current / 16) return;
  const Result<> resized = cache_.resize(wanted);
  refused_ = !resized;
  if (refused_) {
    log_warning(resized.error().message + "; going on without a record cache");
  } else if ((current == 0) != (cache_.size_bytes() == 0)) {
    log_info(current == 0 ? "the tables do not fit in memory, so the record cache is on"
                          : "the record cache is off: the tables fit, or no memory is free");
  }
}

}  // namespace oneseek::server
