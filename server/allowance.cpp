#include "server/allowance.h"

#include <algorithm>
#include <fstream>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace oneseek::server {
namespace {

using std::filesystem::path;

/// The folders of the process's cgroup and of those above it. `controller` is empty for cgroup v2.
std::vector<path> own_cgroups(const path& root, const std::string& controller = {}) {
  std::vector<path> folders{root / "sys/fs/cgroup" / controller};
  const std::string marker = ':' + controller + ":/";
  std::ifstream lines(root / "proc/self/cgroup");
  for (std::string line; std::getline(lines, line);) {
    const size_t at = line.find(marker);
    if (at == std::string::npos || at != line.find(':')) continue;
    for (const path& name : path(line.substr(at + marker.size())))
      folders.push_back(folders.back() / name);
    break;
  }
  return folders;
}

/// The number that a file starts with, or that follows `name` at the start of a line. A cgroup with
/// no limit has the word "max" in its place.
std::optional<int64_t> figure_in(const path& file, std::string_view name = {}) {
  std::ifstream words(file);
  for (std::string word; !name.empty() && words >> word && word != name;) {
    words.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
  }
  int64_t figure = 0;
  return words >> figure ? std::optional(figure) : std::nullopt;
}

struct MemoryLimitFiles {
  const char* controller;
  const char* limit;
  const char* usage;
  const char* stat_prefix;
};

constexpr MemoryLimitFiles kMemoryLimits[]{
    {"", "memory.max", "memory.current", ""},
    {"", "memory.high", "memory.current", ""},
    {"memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"}};

}  // namespace

std::optional<uint64_t> cores_by_quota(const path& root) {
  std::optional<uint64_t> tightest;
  for (const path& cgroup : own_cgroups(root)) {
    uint64_t quota_us = 0;
    uint64_t period_us = 0;
    if (std::ifstream(cgroup / "cpu.max") >> quota_us >> period_us && period_us != 0) {
      const uint64_t cores = (quota_us + period_us - 1) / period_us;
      tightest = std::min(cores, tightest.value_or(cores));
    }
  }
  return tightest;
}

std::optional<int64_t> available_memory_bytes(const path& root) {
  std::optional<int64_t> least = figure_in(root / "proc/meminfo", "MemAvailable:");
  if (least) *least *= 1024;
  for (const MemoryLimitFiles& files : kMemoryLimits) {
    for (const path& cgroup : own_cgroups(root, files.controller)) {
      const std::optional<int64_t> limit = figure_in(cgroup / files.limit);
      if (!limit) continue;
      int64_t held = figure_in(cgroup / files.usage).value_or(0);
      for (const char* list : {"active_file", "inactive_file"}) {
        held -=
            figure_in(cgroup / "memory.stat", std::string(files.stat_prefix) + list).value_or(0);
      }
      const int64_t left = *limit - std::max<int64_t>(held, 0);
      least = std::min(left, least.value_or(left));
    }
  }
  return least;
}

}  // namespace oneseek::server
