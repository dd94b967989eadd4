#include "server/cpu_quota.h"

#include <algorithm>
#include <fstream>
#include <string>
#include <string_view>

namespace oneseek::server {
namespace {

/// The path from the root of the hierarchy. It is empty for the root, and when it is not known.
std::filesystem::path own_cgroup(const std::filesystem::path& membership) {
  constexpr std::string_view kUnified = "0::/";
  std::ifstream lines(membership);
  for (std::string line; std::getline(lines, line);) {
    if (line.starts_with(kUnified)) return line.substr(kUnified.size());
  }
  return {};
}

}  // namespace

std::optional<uint64_t> cores_by_quota(const std::filesystem::path& membership,
                                       const std::filesystem::path& root) {
  std::optional<uint64_t> tightest;
  const auto apply_quota_of = [&](const std::filesystem::path& cgroup) {
    uint64_t quota_us = 0;  // A cgroup with no quota has the word "max" here.
    uint64_t period_us = 0;
    if (std::ifstream(cgroup / "cpu.max") >> quota_us >> period_us && period_us != 0) {
      const uint64_t cores = (quota_us + period_us - 1) / period_us;
      tightest = std::min(cores, tightest.value_or(cores));
    }
  };
  std::filesystem::path cgroup = root;
  apply_quota_of(cgroup);
  for (const auto& name : own_cgroup(membership)) apply_quota_of(cgroup /= name);
  return tightest;
}

}  // namespace oneseek::server
