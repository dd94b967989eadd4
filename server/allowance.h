#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

// How much of the machine this process may use. `root` is what holds proc/ and sys/.

namespace oneseek::server {

/// The tightest CPU quota of its cgroup and of those above it, rounded up to whole cores.
[[nodiscard]] std::optional<uint64_t> cores_by_quota(const std::filesystem::path& root);

/// The memory that is free or holds only cached files, on the machine and within the limit of each
/// cgroup above the process. Negative while a limit is exceeded.
[[nodiscard]] std::optional<int64_t> available_memory_bytes(const std::filesystem::path& root);

}  // namespace oneseek::server
