#include "server/metrics/slow_log.h"

#include <fmt/format.h>

#include <algorithm>

namespace oneseek::server {
namespace {

/// With the limits and the wording that Redis's tools expect.
std::vector<std::string> abridged(std::span<const std::string_view> words) {
  constexpr size_t kMaxWords = 32;
  constexpr size_t kMaxWordBytes = 128;
  const size_t kept = words.size() > kMaxWords ? kMaxWords - 1 : words.size();
  std::vector<std::string> copies;
  for (const std::string_view word : words.first(kept)) {
    std::string& copy = copies.emplace_back(word.substr(0, kMaxWordBytes));
    if (word.size() > kMaxWordBytes) {
      copy += fmt::format("... ({} more bytes)", word.size() - kMaxWordBytes);
    }
  }
  if (kept < words.size()) {
    copies.push_back(fmt::format("... ({} more arguments)", words.size() - kept));
  }
  return copies;
}

}  // namespace

void SlowLog::add(std::span<const std::string_view> words, std::chrono::nanoseconds time,
                  const ClientRecord& client) {
  Entry entry{.ended = std::chrono::system_clock::now(),
              .time = std::chrono::duration_cast<std::chrono::microseconds>(time),
              .words = abridged(words),
              .peer = client.peer,
              .client_name = client.name()};
  const std::lock_guard lock(mutex_);
  entry.id = next_id_++;
  entries_.push_front(std::move(entry));
  if (entries_.size() > capacity_) entries_.pop_back();
}

std::vector<SlowLog::Entry> SlowLog::latest(size_t count) const {
  const std::lock_guard lock(mutex_);
  return {entries_.begin(),
          entries_.begin() + static_cast<ptrdiff_t>(std::min(count, entries_.size()))};
}

size_t SlowLog::size() const {
  const std::lock_guard lock(mutex_);
  return entries_.size();
}

void SlowLog::clear() {
  const std::lock_guard lock(mutex_);
  entries_.clear();
}

size_t SlowLog::capacity() const {
  const std::lock_guard lock(mutex_);
  return capacity_;
}

void SlowLog::set_capacity(size_t entries) {
  const std::lock_guard lock(mutex_);
  capacity_ = entries;
  entries_.resize(std::min(entries_.size(), entries));
}

}  // namespace oneseek::server
