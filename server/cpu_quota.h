#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>

namespace oneseek::server {

/// The tightest CPU quota of a process's cgroup and of those above it, rounded up to whole cores.
/// `membership` is a file like /proc/self/cgroup, and `root` is where cgroup v2 is mounted.
[[nodiscard]] std::optional<uint64_t> cores_by_quota(const std::filesystem::path& membership,
                                                     const std::filesystem::path& root);

}  // namespace oneseek::server
