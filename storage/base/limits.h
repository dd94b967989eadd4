#pragma once

#include <cstddef>

namespace oneseek::storage {

inline constexpr size_t kMaxKeyBytes = size_t{64} << 10;
inline constexpr size_t kMaxValueBytes = size_t{64} << 20;
/// What one transaction may write: its keys and values, and about 32 bytes for each write.
inline constexpr size_t kMaxTransactionBytes = size_t{256} << 20;
inline constexpr size_t kMaxDatabases = 4096;
/// The dead records that one step of a client's scan may pass, beside the keys that it asks for.
inline constexpr size_t kMaxDeadRecordsPerScan = 10'000;
inline constexpr size_t kMinMemoryBytes = size_t{64} << 10;
inline constexpr size_t kMinDiskBytes = size_t{8} << 20;

}  // namespace oneseek::storage
