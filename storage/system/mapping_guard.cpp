#include "storage/system/mapping_guard.h"

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>

#include "storage/system/file_system.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

// A signal handler can take no lock, so the mappings stand in a fixed array of atomics. It has as
// many slots as Linux allows mappings by default.
struct GuardedRange {
  std::atomic<const char*> begin;
  std::atomic<size_t> size_bytes;
  std::atomic<bool> failed;
};
std::array<GuardedRange, 65536> guarded_ranges;
std::atomic<size_t> page_bytes;

void on_bus_error(int /*signal*/, siginfo_t* info, void* /*context*/) {
  const int saved_errno = errno;
  char* address = static_cast<char*>(info->si_addr);
  const auto number = reinterpret_cast<uintptr_t>(address);
  for (GuardedRange& range : guarded_ranges) {
    if (number - reinterpret_cast<uintptr_t>(range.begin.load()) >= range.size_bytes) continue;
    if (mmap(address - number % page_bytes, page_bytes, PROT_READ,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) == MAP_FAILED) {
      break;
    }
    range.failed = true;
    errno = saved_errno;
    return;
  }
  std::signal(SIGBUS, SIG_DFL);
  std::raise(SIGBUS);
}

}  // namespace

MappingGuard::MappingGuard(std::string_view mapping) {
  for (; slot_ < guarded_ranges.size(); ++slot_) {
    const char* free = nullptr;
    if (guarded_ranges[slot_].begin.compare_exchange_strong(free, mapping.data())) {
      guarded_ranges[slot_].size_bytes = mapping.size();
      return;
    }
  }
}

MappingGuard::~MappingGuard() {
  if (slot_ == guarded_ranges.size()) return;
  guarded_ranges[slot_].size_bytes = 0;
  guarded_ranges[slot_].failed = false;
  guarded_ranges[slot_].begin = nullptr;
}

bool MappingGuard::take_failure() const {
  return slot_ < guarded_ranges.size() && guarded_ranges[slot_].failed.exchange(false);
}

void MappingGuard::note_failure() const {
  if (slot_ < guarded_ranges.size()) guarded_ranges[slot_].failed = true;
}

void survive_unreadable_pages() {
  page_bytes = sysconf(_SC_PAGESIZE);
  struct sigaction action{};
  action.sa_sigaction = on_bus_error;
  action.sa_flags = SA_SIGINFO;
  invariant(sigaction(SIGBUS, &action, nullptr) == 0, "SIGBUS can be handled");
}

}  // namespace oneseek::storage
