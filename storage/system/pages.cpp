#include "storage/system/pages.h"

#include <sys/mman.h>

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

}  // namespace oneseek::storage
