#include "server/native/call_encoder.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/wire_format_lite.h>

#include <algorithm>

#include "server/native/wire.h"

namespace oneseek::server::native {
namespace {

constexpr uint8_t kLengthDelimited = 2;
constexpr uint8_t kNodeTag = proto::Response::kNodesFieldNumber << 3 | kLengthDelimited;
constexpr uint8_t kTypeTag = proto::Node::kTypeFieldNumber << 3;
constexpr uint8_t kNumberTag = proto::Node::kNumberFieldNumber << 3;
constexpr uint8_t kTextTag = proto::Node::kTextFieldNumber << 3 | kLengthDelimited;
constexpr char kPushField[] = {proto::Response::kPushFieldNumber << 3, 1};
static_assert(proto::Response::kPushFieldNumber < 16, "each tag is one byte");

/// Four tags and four varints.
constexpr size_t kMaxNodeHeadBytes = 4 + 4 * 10;

}  // namespace

void CallEncoder::start(Replies& replies) {
  out_ = &replies;
  out_->rewind();
  open_frame();
}

void CallEncoder::finish(const commands::Command* /*command*/, storage::Ticket ticket,
                         bool is_error) {
  switch_to(commands::Dialect::rich);
  if (in_push_) {
    end_push();
    open_frame();
    ok();
  }
  if (!out_->overflowed() && overflowed()) {
    out_->rewind();
    return reply_error(
        *out_, proto::OP_CALL,
        {ErrorCode::limit_exceeded, "the request ran, but its reply is over the limit of " +
                                        std::to_string(proto::kMaxBodyBytes >> 20) + " MiB"},
        ticket);
  }
  close_frame();
  out_->finish(proto::OP_CALL, ticket, is_error);
}

void CallEncoder::end_push() {
  out_->append({kPushField, sizeof kPushField});
  close_frame();
}

void CallEncoder::rich_push(size_t elements) {
  if (in_push_) {
    end_push();
    open_frame();
  }
  in_push_ = true;
  array(elements);
}

void CallEncoder::error(const Error& error) {
  const std::string text = commands::error_text(error);
  if (position() != body_position_) {
    return node(proto::TYPE_ERROR, static_cast<int64_t>(error.code), text);
  }
  out_->append(std::string_view(error_frame({error.code, text})).substr(proto::kHeaderBytes));
}

void CallEncoder::node(proto::Type type, int64_t number, std::string_view text) {
  using Stream = google::protobuf::io::CodedOutputStream;
  const uint64_t zigzag = google::protobuf::internal::WireFormatLite::ZigZagEncode64(number);
  const size_t size_bytes =
      2 + (number == 0 ? 0 : 1 + Stream::VarintSize64(zigzag)) +
      (text.empty() ? 0 : 1 + Stream::VarintSize64(text.size()) + text.size());
  auto* at = reinterpret_cast<uint8_t*>(out_->reserve(kMaxNodeHeadBytes));
  const auto write_field = [&at](uint8_t tag, uint64_t varint) {
    *at = tag;
    at = Stream::WriteVarint64ToArray(varint, at + 1);
  };
  write_field(kNodeTag, size_bytes);
  write_field(kTypeTag, type);
  if (number != 0) write_field(kNumberTag, zigzag);
  if (!text.empty()) write_field(kTextTag, text.size());
  out_->grow_to(reinterpret_cast<char*>(at));
  out_->append(text);
}

void CallEncoder::rewind(size_t position) {
  // An overflow has dropped what lay before `position`, too.
  if (!out_->overflowed()) out_->rewind(position);
}

void CallEncoder::array_since(size_t position, size_t elements) {
  const size_t head_position = out_->unfinished_bytes();
  array(elements);
  if (out_->overflowed()) return;
  std::rotate(address_of(position), address_of(head_position), out_->reserve(0));
}

bool CallEncoder::overflowed() const {
  return out_->overflowed() || position() - body_position_ > proto::kMaxBodyBytes;
}

void CallEncoder::open_frame() {
  char* const header = out_->reserve(proto::kHeaderBytes);
  out_->grow_to(header + proto::kHeaderBytes);
  body_position_ = position();
  in_push_ = false;
}

void CallEncoder::close_frame() {
  if (out_->overflowed()) return;
  proto::write_header(address_of(body_position_ - proto::kHeaderBytes),
                      position() - body_position_);
}

char* CallEncoder::address_of(size_t place) const {
  return out_->reserve(0) - (position() - place);
}

}  // namespace oneseek::server::native
