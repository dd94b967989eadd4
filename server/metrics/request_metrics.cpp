#include "server/metrics/request_metrics.h"

#include <map>

namespace oneseek::server {
namespace {

void add_as_only_writer(std::atomic<uint64_t>& counter, uint64_t amount) {
  counter.store(counter.load(std::memory_order_relaxed) + amount, std::memory_order_relaxed);
}

}  // namespace

void CommandCounters::record(uint64_t requests, bool failed, std::chrono::nanoseconds latency) {
  size_t bucket = 0;
  while (bucket < kLatencyBoundsUs.size() && latency.count() > kLatencyBoundsUs[bucket] * 1000) {
    ++bucket;
  }
  add_as_only_writer(buckets_[bucket], requests);
  add_as_only_writer(latency_ns_, requests * static_cast<uint64_t>(latency.count()));
  if (failed) add_as_only_writer(errors_, requests);
}

CommandCounters* RequestMetrics::add_thread(const ProtocolKind& protocol) {
  const std::lock_guard lock(mutex_);
  shards_.push_back({&protocol, std::vector<CommandCounters>(protocol.commands.size())});
  return shards_.back().commands.data();
}

std::vector<CommandTotals> RequestMetrics::totals() const {
  const std::lock_guard lock(mutex_);
  std::map<std::pair<std::string_view, std::string_view>, CommandTotals> sums;
  for (const auto& [protocol, commands] : shards_) {
    for (size_t id = 0; id < commands.size(); ++id) {
      CommandTotals& sum = sums[{protocol->name, protocol->commands[id]}];
      sum.protocol = protocol->name;
      sum.command = protocol->commands[id];
      sum.errors += commands[id].errors_;
      sum.latency_seconds += static_cast<double>(commands[id].latency_ns_) / 1e9;
      for (size_t bucket = 0; bucket < sum.buckets.size(); ++bucket) {
        const uint64_t requests = commands[id].buckets_[bucket];
        sum.buckets[bucket] += requests;
        sum.requests += requests;
      }
    }
  }
  std::vector<CommandTotals> used;
  for (const auto& [labels, sum] : sums) {
    if (sum.requests != 0) used.push_back(sum);
  }
  return used;
}

}  // namespace oneseek::server
