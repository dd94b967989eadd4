#include "storage/store/leftovers.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <span>

#include "storage/table/layout.h"

namespace oneseek::storage {
namespace {

/// Files are numbered one after another, so a leftover lies close above the manifest's highest
/// number. Attempts that fail use up numbers too, and this allows for days of them.
bool is_within_reach(uint64_t number, uint64_t highest) {
  constexpr uint64_t kReach = 1'000'000;
  return number <= highest || number - highest <= kReach;
}

std::string_view magic_for(std::string_view name) {
  return name.ends_with(".log") ? kLogFile.magic : kTableFile.magic;
}

}  // namespace

std::set<std::string> files_named_by(const Manifest& manifest, const std::string& folder) {
  std::set<std::string> paths;
  for (const uint64_t number : manifest.logs) paths.insert(log_path(folder, number));
  for (const LogSpan& log : manifest.backlog) paths.insert(log_path(folder, log.number));
  for (const auto& run : manifest.runs) {
    for (const Manifest::Slice& slice : run) paths.insert(table_path(folder, slice.number));
  }
  return paths;
}

uint64_t highest_number_in(const Manifest& manifest) {
  uint64_t highest = std::ranges::max(manifest.logs);
  for (const auto& run : manifest.runs) {
    for (const Manifest::Slice& slice : run) highest = std::max(highest, slice.number);
  }
  return highest;
}

bool is_leftover(FileSystem& files, const std::string& folder, const std::string& name,
                 const Manifest& manifest) {
  const std::optional<uint64_t> number = file_number(name);
  if (!number) return false;
  const auto file = files.map(folder + "/" + name);
  if (!file) return false;
  const std::string_view bytes = (*file)->bytes();
  if (magic_for(name) == kLogFile.magic && bytes.size() > kLogHeaderBytes) {
    // Its header was synced before its first write.
    return starts_as_log(bytes, manifest.store, *number);
  }
  return is_within_reach(*number, highest_number_in(manifest)) &&
         may_start_with(**file, magic_for(name));
}

Result<bool> holds_records(FileSystem& files, const std::string& folder, const std::string& name) {
  const std::optional<uint64_t> number = file_number(name);
  if (!number) return false;
  const auto file = files.map(folder + "/" + name);
  if (!file && is_within_reach(*number, 0)) return fail(file.error());
  return file && (*file)->bytes().size() > kLogHeaderBytes &&
         (is_within_reach(*number, 0) ? may_start_with(**file, magic_for(name))
                                      : (*file)->bytes().starts_with(magic_for(name)));
}

bool may_start_with(const MappedFile& file, std::string_view magic) {
  const std::string_view start = file.bytes().substr(0, kFileHeaderBytes);
  return (!magic.empty() && magic.starts_with(start.substr(0, magic.size()))) ||
         start.find_first_not_of('\0') == std::string_view::npos;
}

std::string describe_strangers(const std::string& folder, const std::vector<std::string>& names) {
  constexpr size_t kMostNamed = 100;
  const auto named = std::span(names).first(std::min(names.size(), kMostNamed));
  const size_t more = names.size() - named.size();
  return fmt::format("{} holds files that are not the store's, which are left alone: {}{}", folder,
                     fmt::join(named, ", "), more == 0 ? "" : fmt::format(", and {} more", more));
}

}  // namespace oneseek::storage
