#include "storage/dump/dump_format.h"

#include <isa-l/crc64.h>

namespace oneseek::storage {

uint64_t dump_checksum(uint64_t before, std::string_view bytes) {
  // ISA-L inverts the sum on its way in and out, and Redis does not.
  return ~crc64_jones_refl(~before, reinterpret_cast<const unsigned char*>(bytes.data()),
                           bytes.size());
}

}  // namespace oneseek::storage
