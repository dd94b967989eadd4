#include "storage/store/manifest.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "storage/system/file_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

bool decode_manifest(std::string_view bytes, uint32_t version, Manifest& manifest) {
  uint32_t runs = 0;
  if (!take(bytes, manifest.store) || !take(bytes, manifest.hasher) ||
      !take(bytes, manifest.flushed) || !take(bytes, manifest.logs) || !take(bytes, runs)) {
    return false;
  }
  for (; runs > 0; --runs) {
    uint32_t slices = 0;
    if (!take(bytes, slices) || slices == 0) return false;
    for (auto& run = manifest.runs.emplace_back(); slices > 0; --slices) {
      auto& [number, file_bytes, first, space] = run.emplace_back();
      if (!take(bytes, number) || !take(bytes, file_bytes) || !take(bytes, first) ||
          (version >= 2 && !take(bytes, space))) {
        return false;
      }
    }
  }
  if (version == 1 || bytes.size() < kChecksumBytes) return bytes.size() == kChecksumBytes;
  bytes.remove_suffix(kChecksumBytes);
  uint32_t kept = 0;
  if (!take(bytes, manifest.confirmed) || !take(bytes, manifest.reclaimed_until_ms) ||
      !take(bytes, kept)) {
    return false;
  }
  for (; kept > 0; --kept) {
    if (!take(bytes, manifest.backlog.emplace_back())) return false;
  }
  std::string_view role;
  if (!take_sized(bytes, role)) return false;
  manifest.role = role;
  auto spaces = SpaceMap::decode(bytes);
  if (spaces) manifest.spaces = std::move(*spaces);
  return spaces.has_value();
}

uint32_t oldest_version_for(const Manifest& manifest) {
  if (!manifest.role.empty() || manifest.confirmed != kLastTicket) return 2;
  const auto has_other_space = [](const auto& run) { return run.back().space != 0; };
  return manifest.spaces != SpaceMap() || std::ranges::any_of(manifest.runs, has_other_space) ? 2
                                                                                              : 1;
}

}  // namespace

Result<Manifest> Manifest::read(FileSystem& files, const std::string& folder) {
  const std::string path = manifest_path(folder);
  const auto file = files.map(path);
  ONESEEK_TRY(file);
  return decode((*file)->bytes(), path);
}

Result<Manifest> Manifest::decode(std::string_view bytes, const std::string& name) {
  ONESEEK_TRY(check_file_header(bytes, kManifestFile, name));
  Manifest manifest;
  if (!is_sealed(bytes) ||
      !decode_manifest(bytes.substr(kFileHeaderBytes), format_version(bytes), manifest)) {
    return damage(name, kFileHeaderBytes, "the list of files fails its checksum");
  }
  return manifest;
}

std::string Manifest::encode() const {
  const uint32_t version = oldest_version_for(*this);
  std::string bytes = encode_file_header(kManifestFile, version);
  append(bytes, store);
  append(bytes, hasher);
  append(bytes, flushed);
  append(bytes, logs);
  append(bytes, static_cast<uint32_t>(runs.size()));
  for (const auto& run : runs) {
    append(bytes, static_cast<uint32_t>(run.size()));
    for (const Slice& slice : run) {
      append(bytes, std::array{slice.number, slice.file_bytes, slice.first});
      if (version >= 2) append(bytes, slice.space);
    }
  }
  if (version >= 2) {
    append(bytes, confirmed);
    append(bytes, reclaimed_until_ms);
    append(bytes, static_cast<uint32_t>(backlog.size()));
    for (const LogSpan& log : backlog) append(bytes, log);
    append_sized(bytes, role);
    bytes += spaces.encoded();
  }
  seal(bytes);
  return bytes;
}

void Manifest::list(const Runs& stored) {
  runs.clear();
  for (const auto& run : stored) {
    auto& listed = runs.emplace_back();
    for (const storage::Slice& slice : run->slices()) {
      listed.push_back({slice.number, slice.table->whole_file_bytes(), slice.first, slice.space()});
    }
  }
}

Result<> Manifest::stage(FileSystem& files, const std::string& folder) const {
  return write_file(files, staged_manifest_path(folder), encode());
}

Result<> Manifest::install_staged(FileSystem& files, const std::string& folder) {
  return install_file(files, staged_manifest_path(folder), manifest_path(folder));
}

std::string manifest_path(const std::string& folder) {
  return folder + "/manifest";
}

std::string staged_manifest_path(const std::string& folder) {
  return manifest_path(folder).append(kTemporarySuffix);
}

std::string table_path(const std::string& folder, uint64_t number) {
  return fmt::format("{}/{:08}.table", folder, number);
}

std::string log_path(const std::string& folder, uint64_t number) {
  return fmt::format("{}/{:08}.log", folder, number);
}

std::optional<uint64_t> file_number(std::string_view name) {
  uint64_t number = 0;
  std::from_chars(name.data(), name.data() + name.size(), number);
  const std::string path = "/" + std::string(name);
  if (path != table_path("", number) && path != log_path("", number)) return std::nullopt;
  return number;
}

}  // namespace oneseek::storage
