#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "client/cli/bench/dialect.h"
#include "client/cli/bench/latency_histogram.h"

namespace oneseek::cli {

struct LoadPlan {
  Workload::Shape shape;
  uint64_t pipeline = 1;
  uint64_t requests = 0;                  ///< 0: as many as the duration allows.
  std::chrono::milliseconds duration{0};  ///< 0: until all the requests are answered.
  double rate = 0;                        ///< Requests a second. 0: as fast as replies come.
  std::chrono::milliseconds timeout{0};
};

struct LoadTally {
  uint64_t hits = 0;
  uint64_t misses = 0;
  uint64_t writes = 0;
  uint64_t errors = 0;
  std::string first_error;
  double seconds = 0;
  LatencyHistogram latency;

  [[nodiscard]] uint64_t requests() const { return hits + misses + writes + errors; }
};

/// Drives all the sockets from this thread. Each sends a round of up to `pipeline` requests, and
/// the next when those are answered.
///
/// At a fixed rate a request's latency runs from when it was due, not from when it could be sent.
/// Otherwise a server that stalls would hold back the very requests that show the stall.
[[nodiscard]] Result<LoadTally> generate_load(std::vector<client::Socket> sockets, Dialect& dialect,
                                              const LoadPlan& plan);

}  // namespace oneseek::cli
