#include "proto/messages.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

namespace oneseek::proto {
namespace {

static_assert(STATUS_INVALID_ARGUMENT == static_cast<int>(ErrorCode::invalid_argument) &&
                  Status_MAX == static_cast<int>(ErrorCode::wrong_type),
              "a status is the number of its error code");

/// The most keys or writes that a body of this size can hold: each takes a tag and a length.
constexpr size_t most_items(size_t body_bytes) {
  return body_bytes / 2;
}

tl::unexpected<Error> malformed_request() {
  return fail(ErrorCode::invalid_argument, "the frame does not hold a valid Request message");
}

/// Counts the keys, writes and words up to the stream's limit, and keeps none of them.
Result<> check_items(google::protobuf::io::CodedInputStream& in, bool within_write) {
  using Wire = google::protobuf::internal::WireFormatLite;
  constexpr uint32_t kKeyTag = Request::kKeysFieldNumber << 3 | Wire::WIRETYPE_LENGTH_DELIMITED;
  constexpr uint32_t kWriteTag = Request::kWritesFieldNumber << 3 | Wire::WIRETYPE_LENGTH_DELIMITED;
  constexpr uint32_t kWordTag = Request::kWordsFieldNumber << 3 | Wire::WIRETYPE_LENGTH_DELIMITED;
  size_t items = 0;
  while (const uint32_t tag = in.ReadTag()) {
    if (tag == kKeyTag || tag == kWriteTag || tag == kWordTag) {
      if (within_write) return malformed_request();
      if (++items > kMaxItems) {
        return fail(ErrorCode::limit_exceeded, "a request may hold at most " +
                                                   std::to_string(kMaxItems) +
                                                   " keys or writes, or words");
      }
    }
    if (tag == kWriteTag) {
      const auto outer = in.ReadLengthAndPushLimit();
      if (auto checked = check_items(in, true); !checked) return checked;
      if (!in.CheckEntireMessageConsumedAndPopLimit(outer)) return malformed_request();
    } else if (!Wire::SkipField(&in, tag)) {
      return malformed_request();
    }
  }
  return {};
}

}  // namespace

Result<> parse_request(std::string_view body, Request& request) {
  const int size = static_cast<int>(body.size());
  if (most_items(body.size()) > kMaxItems) [[unlikely]] {
    google::protobuf::io::CodedInputStream in(reinterpret_cast<const uint8_t*>(body.data()), size);
    if (auto checked = check_items(in, false); !checked) return checked;
  }
  if (!request.ParseFromArray(body.data(), size)) [[unlikely]] {
    return malformed_request();
  }
  return {};
}

void set_error(Response& response, const Error& error) {
  response.Clear();
  response.set_status(static_cast<Status>(error.code));
  response.set_message(error.message);
}

Error error_of(const Response& response) {
  return {static_cast<ErrorCode>(response.status()), response.message()};
}

}  // namespace oneseek::proto
