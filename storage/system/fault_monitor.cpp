#include "storage/system/fault_monitor.h"

#include <sys/resource.h>

#include <ctime>

namespace oneseek::storage {

FaultMonitor& FaultMonitor::of_this_thread() {
  thread_local FaultMonitor monitor;
  return monitor;
}

bool FaultMonitor::cold() {
  timespec now{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
  if (now.tv_nsec != looked_at_ns_) {
    looked_at_ns_ = now.tv_nsec;
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    if (usage.ru_majflt != faults_) probes_to_go_ = kCachedProbesToTrust;
    faults_ = usage.ru_majflt;
  }
  return probes_to_go_ > 0;
}

void FaultMonitor::probed(bool cached) {
  probes_to_go_ = cached ? probes_to_go_ - 1 : kCachedProbesToTrust;
}

}  // namespace oneseek::storage
