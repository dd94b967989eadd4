#include "server/native/wire.h"

#include <fmt/format.h>
#include <google/protobuf/io/coded_stream.h>

#include <tuple>

namespace oneseek::server::native {
namespace {

using Coded = google::protobuf::io::CodedOutputStream;

constexpr char kYesTag = proto::Response::kYesFieldNumber << 3;
constexpr char kValueTag = proto::Response::kValueFieldNumber << 3 | 2;
constexpr char kValuesTag = proto::Response::kValuesFieldNumber << 3 | 2;
static_assert(proto::Response::kValuesFieldNumber < 16, "each tag is one byte");

size_t field_bytes(std::string_view value) {
  return 1 + Coded::VarintSize64(value.size()) + value.size();
}

void append_field(Replies& replies, char tag, std::string_view value) {
  char* out = replies.reserve(1 + 10);
  *out++ = tag;
  replies.grow_to(reinterpret_cast<char*>(
      Coded::WriteVarint64ToArray(value.size(), reinterpret_cast<uint8_t*>(out))));
  replies.append(value);
}

CommandId command_of(proto::Op op) {
  return op > 0 && op <= proto::Op_MAX ? static_cast<CommandId>(op) : 0;
}

}  // namespace

void reply_item(Replies& replies, proto::Op op, const std::optional<storage::Item>& item,
                storage::Ticket ticket) {
  const bool has_value = item && !item->value.empty();
  char* out = replies.reserve(proto::kHeaderBytes + 2);
  proto::write_header(out, (item ? 2 : 0) + (has_value ? field_bytes(item->value) : 0));
  out += proto::kHeaderBytes;
  if (item) {
    *out++ = kYesTag;
    *out++ = 1;
  }
  replies.grow_to(out);
  if (has_value) append_field(replies, kValueTag, item->value);
  replies.finish(command_of(op), ticket);
}

void reply(Replies& replies, proto::Op op, const proto::Response& response, storage::Ticket ticket,
           std::span<const std::optional<storage::Item>> items) {
  const size_t message_bytes = response.ByteSizeLong();
  size_t body_bytes = message_bytes;
  for (const auto& item : items) body_bytes += field_bytes(item ? item->value : "");
  if (body_bytes > proto::kMaxBodyBytes) {
    return reply_error(replies, op, response_too_large(), ticket);
  }

  char* out = replies.reserve(proto::kHeaderBytes);
  proto::write_header(out, body_bytes);
  replies.grow_to(out + proto::kHeaderBytes);
  if (message_bytes <= ByteQueue::kSmallBytes) {
    out = replies.reserve(message_bytes);
    std::ignore = response.SerializeWithCachedSizesToArray(reinterpret_cast<uint8_t*>(out));
    replies.grow_to(out + message_bytes);
  } else {
    replies.append(response.SerializeAsString());
  }
  for (const auto& item : items) append_field(replies, kValuesTag, item ? item->value : "");
  replies.finish(command_of(op), ticket);
}

void reply_error(Replies& replies, proto::Op op, const Error& error, storage::Ticket ticket) {
  replies.append(error_frame(error));
  replies.finish(command_of(op), ticket, true);
}

Error response_too_large() {
  return {ErrorCode::limit_exceeded,
          fmt::format("the response would be over the limit of {} MiB; ask for fewer keys",
                      proto::kMaxBodyBytes >> 20)};
}

std::string error_frame(const Error& error) {
  proto::Response response;
  proto::set_error(response, error);
  std::string frame(proto::kHeaderBytes, '\0');
  proto::write_header(frame.data(), response.ByteSizeLong());
  return frame + response.SerializeAsString();
}

}  // namespace oneseek::server::native
