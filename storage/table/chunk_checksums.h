#pragma once

#include <cstdint>
#include <string_view>

namespace oneseek::storage {

// A large value has one checksum, so a few of its bytes can be trusted only after reading them all.
// That first pass notes what the checksum has come to after each chunk. From then on a chunk can be
// checked alone, and so damage that comes later is still found.
//
// The whole process shares the notes, which take 8 MiB at most: enough for about 8 GiB of values.

inline constexpr size_t kCheckedChunkBytes = 4096;

/// Whether all of `value` has this checksum. If so, takes its notes.
[[nodiscard]] bool note_chunk_checksums(std::string_view value, uint32_t checksum);

/// Whether the notes on `value` show that this range of it is intact. False if there are none.
[[nodiscard]] bool chunks_are_intact(std::string_view value, uint32_t checksum, size_t offset,
                                     size_t size_bytes);

}  // namespace oneseek::storage
