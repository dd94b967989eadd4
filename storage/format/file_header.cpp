#include "storage/format/file_header.h"

#include <fmt/format.h>

#include "storage/format/checksum.h"

namespace oneseek::storage {

std::string encode_file_header(const FileKind& kind, uint32_t version) {
  std::string header(kind.magic);
  append(header, version);
  seal(header);
  return header;
}

uint32_t format_version(std::string_view file) {
  return load<uint32_t>(&file[kFileHeaderBytes - kChecksumBytes - sizeof(uint32_t)]);
}

Result<> check_file_header(std::string_view file, const FileKind& kind, const std::string& path) {
  if (file.size() < kFileHeaderBytes || !file.starts_with(kind.magic)) {
    return fail(ErrorCode::damaged,
                fmt::format("{} is not a oneseek {}, or its start is damaged", path, kind.name));
  }
  if (!is_sealed(file.substr(0, kFileHeaderBytes))) {
    return damage(path, 0, "the header fails its checksum");
  }
  const uint32_t version = format_version(file);
  if (version == 0) return damage(path, kind.magic.size(), "there is no format version 0");
  if (version > kind.version) {
    return fail(ErrorCode::unsupported,
                fmt::format("{} has the newer format version {}, and this release reads up to {}; "
                            "upgrade oneseek",
                            path, version, kind.version));
  }
  return {};
}

tl::unexpected<Error> damage(const std::string& path, uint64_t offset, std::string_view what) {
  return fail(ErrorCode::damaged,
              fmt::format("{} is damaged at offset {}: {}", path, offset, what));
}

tl::unexpected<Error> damage_in(const MappedFile& file, const std::string& path, uint64_t offset,
                                std::string_view what) {
  const bool unreadable = file.retry_unreadable_pages();
  return damage(path, offset,
                unreadable ? "the disk cannot read it, or the file is cut short" : what);
}

}  // namespace oneseek::storage
