#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <list>
#include <mutex>
#include <string_view>
#include <vector>

#include "server/session/protocol.h"

namespace oneseek::server {

/// The upper bounds of the latency buckets. One more bucket takes the rest.
inline constexpr std::array<int64_t, 12> kLatencyBoundsUs = {
    25, 100, 250, 500, 1'000, 2'500, 10'000, 25'000, 100'000, 250'000, 1'000'000, 10'000'000};

/// One thread's counts for one command. Only that thread writes, so it needs no locked instruction.
class CommandCounters {
 public:
  void record(uint64_t requests, bool failed, std::chrono::nanoseconds latency);

 private:
  friend class RequestMetrics;

  std::atomic<uint64_t> errors_ = 0;
  std::atomic<uint64_t> latency_ns_ = 0;
  std::array<std::atomic<uint64_t>, kLatencyBoundsUs.size() + 1> buckets_{};
};

struct CommandTotals {
  std::string_view protocol;
  std::string_view command;
  uint64_t requests = 0;
  uint64_t errors = 0;
  double latency_seconds = 0;  ///< The sum over all requests.
  std::array<uint64_t, kLatencyBoundsUs.size() + 1> buckets{};
};

/// Requests by command. Safe to call from any thread.
class RequestMetrics {
 public:
  /// Counters for one thread to write, indexed by CommandId. They last as long as this object.
  [[nodiscard]] CommandCounters* add_thread(const ProtocolKind& protocol);
  /// Summed over threads, for each command that has been used.
  [[nodiscard]] std::vector<CommandTotals> totals() const;

 private:
  struct Shard {
    const ProtocolKind* protocol;
    std::vector<CommandCounters> commands;
  };

  mutable std::mutex mutex_;
  std::list<Shard> shards_;
};

}  // namespace oneseek::server
