#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "oneseek/result.h"
#include "storage/system/file_system.h"

namespace oneseek::storage {

// Every file starts the same way in every version, so that a newer file is told from a damaged one.
//
//   | magic 8 | format version 4 | CRC32C 4 |

inline constexpr size_t kFileHeaderBytes = 16;

struct FileKind {
  std::string_view magic;  ///< Eight bytes.
  uint32_t version;        ///< The newest that this release reads.
  std::string_view name;   ///< For messages.
};

/// A file takes the oldest version that can hold it, so that older releases read all they can.
[[nodiscard]] std::string encode_file_header(const FileKind& kind, uint32_t version = 1);
/// Of a file whose header has been checked.
[[nodiscard]] uint32_t format_version(std::string_view file);

/// `unsupported` for a newer version, and `damaged` for anything else that is wrong.
[[nodiscard]] Result<> check_file_header(std::string_view file, const FileKind& kind,
                                         const std::string& path);

[[nodiscard]] tl::unexpected<Error> damage(const std::string& path, uint64_t offset,
                                           std::string_view what);
/// The same for a file that stays open. If the disk has failed to read a page of it, the error says
/// so, and the next read tries that page again.
[[nodiscard]] tl::unexpected<Error> damage_in(const MappedFile& file, const std::string& path,
                                              uint64_t offset, std::string_view what);

}  // namespace oneseek::storage
