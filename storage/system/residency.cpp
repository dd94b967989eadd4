#include "storage/system/residency.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>

namespace oneseek::storage {
namespace {

size_t page_size_bytes() {
  static const auto size_bytes = static_cast<size_t>(sysconf(_SC_PAGESIZE));
  return size_bytes;
}

/// Asks about each page of `range`, until the answer is no.
template <typename Question>
bool all_pages(std::string_view range, Question question) {
  while (!range.empty()) {
    const size_t before = reinterpret_cast<uintptr_t>(range.data()) % page_size_bytes();
    if (!question(range.data() - before)) return false;
    range.remove_prefix(std::min(range.size(), page_size_bytes() - before));
  }
  return true;
}

bool is_in_page_cache(const char* page) {
  unsigned char state = 0;
  return mincore(const_cast<char*>(page), 1, &state) == 0 && state % 2 == 1;
}

bool is_in_page_table(const char* page) {
  static const int table = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
  constexpr int kPresentBit = 63;
  uint64_t entry = 0;
  const uintptr_t offset = reinterpret_cast<uintptr_t>(page) / page_size_bytes() * sizeof entry;
  return pread(table, &entry, sizeof entry, static_cast<off_t>(offset)) > 0 &&
         entry >> kPresentBit == 1;
}

/// Of a file that the process neither owns nor may write, mincore calls every page resident, even
/// one that lies far past the end.
bool mincore_tells_the_truth(int descriptor) {
  constexpr off_t kStepBytes = off_t{1} << 30;
  const off_t past_the_end = (lseek(descriptor, 0, SEEK_END) / kStepBytes + 2) * kStepBytes;
  void* page = mmap(nullptr, 1, PROT_READ, MAP_SHARED, descriptor, past_the_end);
  if (page == MAP_FAILED) return false;
  unsigned char state = 0;
  const bool truthful = mincore(page, 1, &state) == 0 && state % 2 == 0;
  munmap(page, 1);
  return truthful;
}

}  // namespace

Residency::Residency(int descriptor) : sees_page_cache_(mincore_tells_the_truth(descriptor)) {}

bool Residency::holds(std::string_view range) const {
  return all_pages(range, sees_page_cache_ ? is_in_page_cache : is_in_page_table);
}

void Residency::note_read(std::string_view range) const {
  if (sees_page_cache_) return;
  all_pages(range, [](const volatile char* page) {
    [[maybe_unused]] const char touched = *page;
    return true;
  });
}

}  // namespace oneseek::storage
