#include "storage/format/checksum.h"

#include <isa-l/crc.h>

#include <algorithm>

namespace oneseek::storage {

uint32_t crc32c_by_library(std::string_view bytes, uint32_t before) {
  constexpr size_t kLongestCallBytes = size_t{1} << 30;  // Its length is an int.
  uint32_t state = ~before;
  while (!bytes.empty()) {
    const size_t size = std::min(bytes.size(), kLongestCallBytes);
    state = crc32_iscsi(reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data())),
                        static_cast<int>(size), state);
    bytes.remove_prefix(size);
  }
  return ~state;
}

}  // namespace oneseek::storage
