#include "server/process.h"

#include <malloc.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <ctime>
#include <fstream>
#include <system_error>
#include <thread>

#include "server/allowance.h"
#include "server/log.h"

namespace oneseek::server {

unsigned usable_cores() {
  cpu_set_t allowed;
  uint64_t cores = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                       ? CPU_COUNT(&allowed)
                       : std::thread::hardware_concurrency();
  cores = std::min(cores, cores_by_quota("/").value_or(cores));
  return std::max(1U, static_cast<unsigned>(cores));
}

size_t raise_descriptor_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit raised{limit.rlim_max, limit.rlim_max};
  return setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
}

std::optional<size_t> address_space_limit_bytes() {
  rlimit space{};
  rlimit data{};
  getrlimit(RLIMIT_AS, &space);
  getrlimit(RLIMIT_DATA, &data);
  const rlim_t tighter = std::min(space.rlim_cur, data.rlim_cur);
  return tighter == RLIM_INFINITY ? std::nullopt : std::optional<size_t>(tighter);
}

// By default each of some 80 threads reserves 8 MiB of stack, and may reserve an arena of 64 MiB.
void economize_on_address_space() {
  const std::optional<size_t> limit_bytes = address_space_limit_bytes();
  if (!limit_bytes) return;
  constexpr size_t kStackBytes = size_t{512} << 10;
  pthread_attr_t defaults;
  pthread_attr_init(&defaults);
  pthread_attr_setstacksize(&defaults, kStackBytes);
  pthread_setattr_default_np(&defaults);
  pthread_attr_destroy(&defaults);
#ifdef M_ARENA_MAX
  constexpr size_t kLimitBytesPerArena = size_t{512} << 20;
  mallopt(M_ARENA_MAX,
          static_cast<int>(std::clamp<size_t>(*limit_bytes / kLimitBytesPerArena, 1, 64)));
#endif
}

void notify_service_manager(std::string_view state) {
  const char* variable = std::getenv("NOTIFY_SOCKET");
  const std::string_view path = variable != nullptr ? variable : "";
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.empty() || path.size() > sizeof address.sun_path) return;
  path.copy(address.sun_path, path.size());
  if (path[0] == '@') address.sun_path[0] = '\0';  // The abstract namespace.
  const auto address_bytes = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());

  const int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0 || sendto(descriptor, state.data(), state.size(), MSG_NOSIGNAL,
                               reinterpret_cast<const sockaddr*>(&address), address_bytes) < 0) {
    log_warning("cannot reach NOTIFY_SOCKET: " + std::generic_category().message(errno));
  }
  if (descriptor >= 0) close(descriptor);
}

ProcessUsage process_usage() {
  uint64_t pages = 0;
  uint64_t resident_pages = 0;
  uint64_t file_pages = 0;
  std::ifstream("/proc/self/statm") >> pages >> resident_pages >> file_pages;
  const auto page_bytes = static_cast<uint64_t>(sysconf(_SC_PAGESIZE));
  return {static_cast<double>(std::clock()) / CLOCKS_PER_SEC, resident_pages * page_bytes,
          (resident_pages - file_pages) * page_bytes};
}

}  // namespace oneseek::server
