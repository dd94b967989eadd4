#include "storage/system/pages.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include <ctime>

#include "storage/system/invariant.h"

namespace oneseek::storage {

Pages::Pages(size_t size_bytes, size_t huge_bytes) : memory_(nullptr, Unmap{size_bytes}) {
  constexpr size_t kHugePageBytes = size_t{2} << 20;
  if (size_bytes == 0) return;
  void* memory = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  invariant(memory != MAP_FAILED, "the system has memory to give");
  memory_.reset(memory);
  if (huge_bytes >= kHugePageBytes) madvise(memory, huge_bytes, MADV_HUGEPAGE);
}

void Pages::Unmap::operator()(void* memory) const {
  munmap(memory, size_bytes);
}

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
