#pragma once

#include <atomic>
#include <chrono>

#include "server/config.h"
#include "server/data.h"
#include "server/metrics/activity.h"
#include "server/metrics/request_metrics.h"
#include "server/metrics/slow_log.h"
#include "server/pubsub/courier.h"
#include "server/pubsub/topics.h"
#include "server/replication/feed_board.h"
#include "server/replication/link_board.h"
#include "server/scripts/kill_switch.h"
#include "server/scripts/script_cache.h"
#include "server/session/byte_queue.h"
#include "server/session/clients.h"
#include "server/session/redis_id.h"

namespace oneseek::server {

/// What all connections share. Each part is safe to use from any thread.
struct Services {
  const Config& config;
  Data& data;
  BufferBudget buffers{config.client_memory_bytes};
  Clients clients{};
  RequestMetrics requests{};
  Activity activity{};
  SlowLog slow_log{};
  scripts::ScriptCache scripts{};
  scripts::KillSwitch script_kills{};
  pubsub::Topics topics{};
  replication::LinkBoard link{};
  replication::FeedBoard feeds{};
  /// A snapshot has no ticket but 0.
  pubsub::Courier courier{
      [this](storage::Ticket ticket) { return (*data.engine())->durable(ticket); }};
  std::chrono::steady_clock::time_point started = std::chrono::steady_clock::now();
  /// By it, Sentinel notices a restart.
  const std::string run_id = draw_redis_id();
  /// Batches of lookups that had to wait for the disk.
  std::atomic<uint64_t> cold_batches = 0;
  /// Set when a shutdown begins. A walk then ends after its step, so only a short one is answered.
  std::atomic<bool> stopping = false;
  /// Set when a shutdown has run out of patience. Lengthy jobs should then give up.
  std::atomic<bool> abandon_work = false;
};

}  // namespace oneseek::server
