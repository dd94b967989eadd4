#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "storage/system/cpu.h"

namespace oneseek::server {

/// What INFO counts and CONFIG RESETSTAT clears. Safe to call from any thread: each adds to a
/// stripe of its own, so counting moves no cache line between them.
class Activity {
 public:
  /// The most rows that the command table may have.
  static constexpr size_t kMaxCommands = 384;

  template <typename Number>
  struct CommandFigures {
    Number calls{};
    Number time_ns{};
    Number rejected_calls{};  ///< Turned away before they ran, and so not among the `calls`.
    Number failed_calls{};
  };
  template <typename Number>
  struct Figures {
    Number hits{};
    Number misses{};
    Number input_bytes{};
    Number output_bytes{};
    std::array<CommandFigures<Number>, kMaxCommands> commands{};  ///< By place in the table.
  };
  /// Counts that others keep and that never fall, by name.
  using Totals = std::map<std::string_view, uint64_t>;

  void count_lookups(uint64_t keys, uint64_t hits) {
    Stripe& own = stripe();
    add(own.hits, hits);
    add(own.misses, keys - hits);
  }
  void count_input(uint64_t size_bytes) { add(stripe().input_bytes, size_bytes); }
  void count_output(uint64_t size_bytes) { add(stripe().output_bytes, size_bytes); }
  /// `time` is that of all the calls together.
  void count_calls(size_t command, uint64_t calls, uint64_t failed, std::chrono::nanoseconds time) {
    auto& own = stripe().commands[command];
    add(own.calls, calls);
    add(own.failed_calls, failed);
    add(own.time_ns, time.count());
  }
  void count_rejection(size_t command) { add(stripe().commands[command].rejected_calls, 1); }
  /// By the first word of `text`, such as ERR.
  void count_error(std::string_view text);

  [[nodiscard]] Figures<uint64_t> figures() const;
  [[nodiscard]] std::map<std::string, uint64_t, std::less<>> errors() const;
  /// How far each of `totals` has come since the last reset.
  [[nodiscard]] Totals since_reset(Totals totals) const;
  void reset(Totals totals);

 private:
  struct alignas(storage::kCacheLineBytes) Stripe : Figures<std::atomic<uint64_t>> {};
  static constexpr size_t kStripes = 16;

  static void add(std::atomic<uint64_t>& counter, uint64_t amount) {
    if (amount != 0) counter.fetch_add(amount, std::memory_order_relaxed);
  }
  [[nodiscard]] Stripe& stripe() { return stripes_[storage::thread_number() % kStripes]; }

  std::vector<Stripe> stripes_ = std::vector<Stripe>(kStripes);
  mutable std::mutex mutex_;
  std::map<std::string, uint64_t, std::less<>> errors_;
  Totals totals_at_reset_;
};

}  // namespace oneseek::server
