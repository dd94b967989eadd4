#include "storage/snapshot/version_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <tuple>

namespace oneseek::storage {
namespace {

bool may_be_in_snapshot_name(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
         std::string_view("_.-:+@").find(c) != std::string_view::npos;
}

}  // namespace

Result<> check_snapshot_name(std::string_view name) {
  if (name.size() > kMaxSnapshotNameBytes) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a snapshot's name is at most {} bytes", kMaxSnapshotNameBytes));
  }
  if (name.empty() || name[0] == '.' || !std::ranges::all_of(name, may_be_in_snapshot_name)) {
    return fail(ErrorCode::invalid_argument,
                "a snapshot's name is not a path: use letters, digits and _.-:+@, and do not start "
                "with a dot");
  }
  return {};
}

std::optional<VersionFile> VersionFile::parse(std::string_view file_name) {
  const size_t first = file_name.find('~');
  const size_t second = file_name.rfind('~');
  if (first == second) return {};
  VersionFile file{.name = std::string(file_name.substr(0, first)),
                   .deleted = file_name.ends_with(".deleted")};
  const char* text = file_name.data();
  std::from_chars(text + first + 1, text + second, file.generation);
  std::from_chars(text + second + 1, text + file_name.size(), file.switched_at_ms);
  if (!check_snapshot_name(file.name) || file.file_name() != file_name) return {};
  return file;
}

std::string VersionFile::file_name() const {
  return fmt::format("{}~{}~{}.{}", name, generation, switched_at_ms,
                     deleted ? "deleted" : "snapshot");
}

Versions::Versions(std::span<const std::string> file_names) {
  std::vector<VersionFile> files;
  for (const std::string& file_name : file_names) {
    if (auto file = VersionFile::parse(file_name)) files.push_back(std::move(*file));
  }
  std::ranges::sort(files, [](const VersionFile& a, const VersionFile& b) {
    return std::tie(a.name, b.generation) < std::tie(b.name, a.generation);
  });
  for (const VersionFile& file : files) {
    highest_generation = std::max(highest_generation, file.generation);
    const bool cancelled = !deleted.empty() && deleted.back().name == file.name;
    const bool has_current = !live.empty() && live.back().current.name == file.name;
    if (file.deleted) {
      deleted.push_back(file);
    } else if (cancelled || (has_current && live.back().previous)) {
      obsolete.push_back(file);
    } else if (has_current) {
      live.back().previous = file;
    } else {
      live.push_back({file});
    }
  }
}

}  // namespace oneseek::storage
