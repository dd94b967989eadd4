#include "storage/system/zeroed_memory.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <new>

#include "storage/system/failure.h"

namespace oneseek::storage {

size_t reservable_bytes() {
  rlimit space{RLIM_INFINITY, RLIM_INFINITY};
  rlimit data = space;
  getrlimit(RLIMIT_AS, &space);
  getrlimit(RLIMIT_DATA, &data);
  return std::min(space.rlim_cur, data.rlim_cur);
}

Result<ZeroedMemory> ZeroedMemory::allocate(size_t size_bytes, size_t huge_bytes) {
  ZeroedMemory pages;
  if (!pages.map(size_bytes, huge_bytes)) return system_failure("allocate", "memory", ENOMEM);
  return pages;
}

ZeroedMemory::ZeroedMemory(size_t size_bytes, size_t huge_bytes) : memory_(nullptr, Unmap{0}) {
  if (!map(size_bytes, huge_bytes)) throw std::bad_alloc();
}

bool ZeroedMemory::map(size_t size_bytes, size_t huge_bytes) {
  constexpr size_t kHugePageBytes = size_t{2} << 20;
  if (size_bytes == 0) return true;
  void* memory = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) return false;
  memory_ = {memory, Unmap{size_bytes}};
  if (huge_bytes >= kHugePageBytes)
    madvise(memory, std::min(huge_bytes, size_bytes), MADV_HUGEPAGE);
  return true;
}

void ZeroedMemory::give_back(size_t begin, size_t end) {
  const auto unit = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  begin = (begin + unit - 1) / unit * unit;
  if (begin < end) madvise(data() + begin, (end - begin) / unit * unit, MADV_DONTNEED);
}

void ZeroedMemory::Unmap::operator()(void* memory) const {
  munmap(memory, size_bytes);
}

}  // namespace oneseek::storage
