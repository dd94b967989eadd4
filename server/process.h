#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

// What the daemon asks of, and tells, the operating system about itself.

namespace oneseek::server {

/// The cores that this process may run on, or fewer if a cgroup sets it a CPU quota.
[[nodiscard]] unsigned usable_cores();

/// Raises the limit on open descriptors as far as it may go, and returns it.
size_t raise_descriptor_limit();

/// The tighter of the limits on address space and on data (ulimit -v and -d), if there is one.
[[nodiscard]] std::optional<size_t> address_space_limit_bytes();
/// Under such a limit, keeps thread stacks and malloc's arenas from using it up with pages that are
/// never touched. Call it before any thread starts.
void economize_on_address_space();

/// Sends a state such as "READY=1" to the service manager, if NOTIFY_SOCKET names one.
void notify_service_manager(std::string_view state);

struct ProcessUsage {
  double cpu_seconds = 0;
  uint64_t resident_bytes = 0;
  uint64_t anonymous_bytes = 0;  ///< The part of those that is not mapped files.
};

[[nodiscard]] ProcessUsage process_usage();

}  // namespace oneseek::server
