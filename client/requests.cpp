#include "client/requests.h"

#include <google/protobuf/io/coded_stream.h>

#include <algorithm>

#include "client/calls.h"

namespace oneseek::client {
namespace {

/// On the wire 0 means no time at all, and 1 is just as long past as anything before it.
int64_t wire_time_ms(TimePoint time) {
  return std::max<int64_t>(time.time_since_epoch().count(), 1);
}

proto::Condition wire_condition(SetOptions::If condition) {
  switch (condition) {
    case SetOptions::If::absent:
      return proto::CONDITION_ABSENT;
    case SetOptions::If::present:
      return proto::CONDITION_PRESENT;
    case SetOptions::If::equal:
      return proto::CONDITION_EQUAL;
    case SetOptions::If::always:
      break;
  }
  return proto::CONDITION_NONE;
}

/// Appends a field of bytes, or a nested message that is already encoded.
void append_field(std::string& out, uint32_t field, std::string_view bytes) {
  using google::protobuf::io::CodedOutputStream;
  constexpr uint32_t kLengthDelimited = 2;
  uint8_t head[16];
  uint8_t* end = CodedOutputStream::WriteTagToArray(field << 3 | kLengthDelimited, head);
  end = CodedOutputStream::WriteVarint64ToArray(bytes.size(), end);
  out.append(reinterpret_cast<const char*>(head), end - head).append(bytes);
}

/// Appends a frame whose body is whatever `append_body` appends. Encoded fields can simply be
/// joined, which spares parsing them again.
template <typename Appender>
Result<> append_joined(std::string& frames, const Appender& append_body) {
  const size_t start = frames.size();
  frames.append(proto::kHeaderBytes, '\0');
  append_body();
  const size_t body_bytes = frames.size() - start - proto::kHeaderBytes;
  if (body_bytes > proto::kMaxBodyBytes) {
    frames.resize(start);
    return fail(proto::frame_too_large(body_bytes));
  }
  proto::write_header(&frames[start], body_bytes);
  return {};
}

}  // namespace

Traits traits_of(const proto::Frame& frame) {
  // Each request of ours starts with `op`: one byte of tag, and one of value.
  static_assert(proto::Request::kOpFieldNumber == 1 && proto::Op_MAX < 128);
  switch (frame.body[1]) {
    case proto::OP_PING:
    case proto::OP_GET:
    case proto::OP_MGET:
    case proto::OP_EXISTS:
    case proto::OP_TTL:
    case proto::OP_SCAN:
    case proto::OP_EXPORT:
      return {.spread = true};
    case proto::OP_COUNT:
    case proto::OP_DUMP:
      return {.spread = true, .lengthy = true};
    case proto::OP_AUTH:
    case proto::OP_SELECT:
    case proto::OP_STATS:
    case proto::OP_SNAPSHOT_LIST:
      return {};
    case proto::OP_PULL_BEGIN:
    case proto::OP_PULL_CHUNK:
    case proto::OP_PUSH_BEGIN:
    case proto::OP_PUSH_CHUNK:
      return {.lengthy = true};
    case proto::OP_COMPACT:
    case proto::OP_SNAPSHOT_CREATE:
    case proto::OP_SNAPSHOT_DELETE:
    case proto::OP_SNAPSHOT_ROLLBACK:
    case proto::OP_SNAPSHOT_RESTORE:
    case proto::OP_PUSH_COMMIT:
      return {.writes = true, .lengthy = true};
    case proto::OP_CALL:
      return {.writes = true, .lengthy = is_lengthy_call(frame)};
    default:
      return {.writes = true};
  }
}

FramesSummary summarize(std::string_view frames) {
  FramesSummary summary;
  for_each_frame(frames, [&](const proto::Frame& frame) {
    const Traits traits = traits_of(frame);
    ++summary.requests;
    summary.traits.writes |= traits.writes;
    summary.traits.spread &= traits.spread;
    summary.traits.lengthy |= traits.lengthy;
  });
  return summary;
}

proto::Request make_request(proto::Op op, std::string_view snapshot) {
  proto::Request request;
  request.set_op(op);
  if (!snapshot.empty()) request.mutable_snapshot()->assign(snapshot);
  return request;
}

proto::Request key_request(proto::Op op, std::string_view key) {
  proto::Request request = make_request(op);
  request.mutable_key()->assign(key);
  return request;
}

Result<> check_options(const SetOptions& options) {
  if (options.expected.empty() || options.condition == SetOptions::If::equal) return {};
  return fail(ErrorCode::invalid_argument, "`expected` needs the condition If::equal");
}

proto::Request set_request(std::string_view key, std::string_view value,
                           const SetOptions& options) {
  proto::Request request = key_request(proto::OP_PUT, key);
  request.mutable_value()->assign(value);
  request.set_condition(wire_condition(options.condition));
  if (options.condition == SetOptions::If::equal) request.set_expected(options.expected);
  // A zero must reach the server as the mistake that it is, and not as "never expires".
  if (options.ttl) request.set_ttl_ms(options.ttl->count() == 0 ? -1 : options.ttl->count());
  if (options.expires_at) request.set_expires_at_ms(wire_time_ms(*options.expires_at));
  request.set_keep_expiry(options.keep_expiry);
  return request;
}

proto::Request incr_request(std::string_view key, int64_t by) {
  proto::Request request = key_request(proto::OP_INCREMENT, key);
  request.set_by(by);
  return request;
}

proto::Request expire_request(std::string_view key, std::chrono::milliseconds ttl) {
  proto::Request request = key_request(proto::OP_EXPIRE, key);
  request.set_ttl_ms(ttl.count());
  return request;
}

proto::Request expire_request(std::string_view key, TimePoint time) {
  proto::Request request = key_request(proto::OP_EXPIRE, key);
  request.set_expires_at_ms(wire_time_ms(time));
  return request;
}

proto::Request import_request(const Entry& entry) {
  // A plain put, which a server of the first release takes too.
  if (entry.type == KeyType::string)
    return set_request(entry.key, entry.value, {.expires_at = entry.expires_at});
  proto::Request request = key_request(proto::OP_IMPORT, entry.key);
  request.set_type(static_cast<proto::KeyType>(entry.type));
  request.set_value(entry.value);
  request.set_part(entry.part);
  if (entry.expires_at) request.set_expires_at_ms(wire_time_ms(*entry.expires_at));
  return request;
}

std::string select_frame(uint32_t database) {
  proto::Request request = make_request(proto::OP_SELECT);
  request.set_database(database);
  std::string frame;
  std::ignore = proto::append_frame(frame, request);  // It has a few bytes.
  return frame;
}

Result<> append_request(std::string& frames, const proto::Request& request) {
  if (proto::append_frame(frames, request)) return {};
  return fail(proto::frame_too_large(request.ByteSizeLong()));
}

Result<> append_batch(std::string& frames, std::string_view writes) {
  return append_joined(frames, [&] {
    frames += make_request(proto::OP_BATCH).SerializeAsString();
    for_each_frame(writes, [&](const proto::Frame& write) {
      append_field(frames, proto::Request::kWritesFieldNumber, write.body);
    });
  });
}

Result<std::string> at_snapshot(std::string_view frames, std::string_view snapshot) {
  if (snapshot.empty()) return std::string(frames);
  std::string addressed;
  Result<> fits;
  for_each_frame(frames, [&](const proto::Frame& frame) {
    if (!fits) return;
    fits = append_joined(addressed, [&] {
      append_field(addressed.append(frame.body), proto::Request::kSnapshotFieldNumber, snapshot);
    });
  });
  if (!fits) return fail(fits.error());
  return addressed;
}

}  // namespace oneseek::client
