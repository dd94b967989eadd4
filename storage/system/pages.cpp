#include "storage/system/pages.h"

#include <sys/mman.h>

#include <new>

#include "storage/system/failure.h"

namespace oneseek::storage {

Result<Pages> Pages::allocate(size_t size_bytes, size_t huge_bytes) {
  Pages pages;
  if (!pages.map(size_bytes, huge_bytes)) return system_failure("allocate", "memory", ENOMEM);
  return pages;
}

Pages::Pages(size_t size_bytes, size_t huge_bytes) : memory_(nullptr, Unmap{0}) {
  if (!map(size_bytes, huge_bytes)) throw std::bad_alloc();
}

bool Pages::map(size_t size_bytes, size_t huge_bytes) {
  constexpr size_t kHugePageBytes = size_t{2} << 20;
  if (size_bytes == 0) return true;
  void* memory = mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (memory == MAP_FAILED) return false;
  memory_ = {memory, Unmap{size_bytes}};
  if (huge_bytes >= kHugePageBytes) madvise(memory, huge_bytes, MADV_HUGEPAGE);
  return true;
}

void Pages::Unmap::operator()(void* memory) const {
  munmap(memory, size_bytes);
}

}  // namespace oneseek::storage
