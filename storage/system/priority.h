#pragma once

#include <sys/resource.h>

#include <utility>

namespace oneseek::storage {

/// For a thread that does bulk work, and for good. A durable write changes threads several times,
/// and each change would otherwise wait for this thread's time slice to end. Against a thread that
/// never rests it still gets a tenth of the core.
inline void give_way_to_requests() {
  constexpr int kAddedNiceness = 10;
  thread_local bool done = false;
  if (std::exchange(done, true)) return;
  // On Linux these calls are about the calling thread. A refusal costs only latency.
  setpriority(PRIO_PROCESS, 0, getpriority(PRIO_PROCESS, 0) + kAddedNiceness);
}

}  // namespace oneseek::storage
