#include "proto/frame.h"

#include <string>

namespace oneseek::proto {

Error frame_too_large(size_t body_bytes, size_t max_body_bytes) {
  return {ErrorCode::limit_exceeded, "a frame of " + std::to_string(body_bytes) +
                                         " bytes is past the limit of " +
                                         std::to_string(max_body_bytes) + " bytes"};
}

}  // namespace oneseek::proto
