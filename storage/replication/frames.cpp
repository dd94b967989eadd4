#include "storage/replication/frames.h"

#include <algorithm>

#include "storage/format/checksum.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

constexpr size_t kFrameHeaderBytes = 12;

/// It goes into INFO, whose lines and fields it must not break.
bool is_plain_host(std::string_view host) {
  constexpr size_t kMaxHostBytes = 255;
  return host.size() <= kMaxHostBytes && std::ranges::all_of(host, [](char byte) {
           return byte > ' ' && byte <= '~' && byte != ',' && byte != '=' && byte != '"';
         });
}

}  // namespace

size_t begin_frame(std::string& out, FrameKind kind) {
  const size_t begin = out.size();
  append(out, kind);
  out.resize(begin + kFrameHeaderBytes);
  return begin;
}

void end_frame(std::string& out, size_t begin) {
  const std::string_view payload = std::string_view(out).substr(begin + kFrameHeaderBytes);
  seal(&out[begin], store(&out[begin + sizeof(FrameKind)], static_cast<uint32_t>(payload.size())));
  append(out, crc32c(payload));
}

void append_frame(std::string& out, FrameKind kind, std::string_view payload) {
  const size_t begin = begin_frame(out, kind);
  out += payload;
  end_frame(out, begin);
}

Result<std::optional<Frame>> take_frame(std::string_view& input, size_t max_payload_bytes) {
  if (input.size() < kFrameHeaderBytes) return std::nullopt;
  const size_t payload_bytes = load<uint32_t>(&input[sizeof(FrameKind)]);
  if (!is_sealed(input.substr(0, kFrameHeaderBytes)) || payload_bytes > max_payload_bytes) {
    return broken_stream("a frame's header is malformed");
  }
  const std::string_view sealed = input.substr(kFrameHeaderBytes, payload_bytes + kChecksumBytes);
  if (sealed.size() < payload_bytes + kChecksumBytes) return std::nullopt;
  if (!is_sealed(sealed)) return broken_stream("a frame fails its checksum");
  const Frame frame{load<FrameKind>(input.data()), sealed.substr(0, payload_bytes)};
  input.remove_prefix(kFrameHeaderBytes + sealed.size());
  return frame;
}

tl::unexpected<Error> broken_stream(std::string_view what) {
  return fail(ErrorCode::unavailable, "the replication stream is broken: " + std::string(what));
}

Result<Hello> Hello::decode(std::string_view frame) {
  const auto taken = take_frame(frame, kMaxKeyBytes);
  ONESEEK_TRY(taken);
  std::string_view bytes = *taken && (*taken)->kind == FrameKind::hello ? (*taken)->payload : "";
  Hello hello;
  uint8_t joined = 0;
  uint8_t wants_copy = 0;
  std::string_view host;
  if (!take(bytes, hello.offset) || !take(bytes, hello.reclaimed_until_ms) ||
      !take(bytes, joined) || !take(bytes, wants_copy) || !take(bytes, hello.identity.port) ||
      !take(bytes, hello.identity.native_port) || !take_sized(bytes, host) ||
      !is_plain_host(host) || !Lineage::decode(bytes)) {
    return broken_stream("the replica's greeting is malformed");
  }
  hello.lineage = *Lineage::decode(bytes);
  hello.joined = joined != 0;
  hello.wants_copy = wants_copy != 0;
  hello.identity.host = host;
  return hello;
}

std::string Hello::encode() const {
  std::string frame;
  const size_t begin = begin_frame(frame, FrameKind::hello);
  append(frame, offset);
  append(frame, reclaimed_until_ms);
  append(frame, static_cast<uint8_t>(joined));
  append(frame, static_cast<uint8_t>(wants_copy));
  append(frame, identity.port);
  append(frame, identity.native_port);
  append_sized(frame, identity.host);
  frame += lineage.encode();
  end_frame(frame, begin);
  return frame;
}

}  // namespace oneseek::storage
