#include "proto/messages.h"

#include <gmock/gmock.h>

namespace oneseek::proto {
namespace {

template <typename Message>
std::string hex_frame(const Message& message) {
  std::string frame;
  EXPECT_TRUE(append_frame(frame, message));
  std::string hex;
  for (const uint8_t byte : frame) {
    hex += {"0123456789abcdef"[byte >> 4], "0123456789abcdef"[byte & 15]};
  }
  return hex;
}

std::string repeated(std::string_view bytes, size_t times) {
  std::string all;
  while (times-- > 0) all += bytes;
  return all;
}

TEST(Messages, GetAndItsResponseHaveTheseBytes) {
  Request request;
  request.set_op(OP_GET);
  request.set_key("k");
  EXPECT_EQ(hex_frame(request),
            "00000005"
            "0803"
            "12016b");
  Response response;
  EXPECT_EQ(hex_frame(response), "00000000");
  response.set_yes(true);
  response.set_value("v");
  EXPECT_EQ(hex_frame(response),
            "00000005"
            "1801"
            "220176");
}

TEST(Messages, EveryFieldOfARequestKeepsItsNumberAndType) {
  Request request;
  request.set_op(OP_PUSH_COMMIT);
  request.set_key("k");
  request.set_value("v");
  request.set_snapshot("s");
  request.set_condition(CONDITION_EQUAL);
  request.set_expected("e");
  request.set_ttl_ms(300);
  request.set_expires_at_ms(2);
  request.set_keep_expiry(true);
  request.set_by(-2);
  request.add_keys("");
  request.add_writes()->set_op(OP_PUT);
  request.set_cursor(3);
  request.set_limit(4);
  request.set_pattern("");
  request.set_with_values(true);
  request.set_overwrite(true);
  request.set_size_bytes(5);
  EXPECT_EQ(hex_frame(request),
            "0000002e081a12016b1a0176220173280332016538ac02400248015003"
            "5a006202080a680370047a00800101880101900105");
}

TEST(Messages, EveryFieldOfAResponseKeepsItsNumberAndType) {
  Response response;
  set_error(response, {ErrorCode::read_only, "m"});
  response.set_number(-2);
  response.add_present(true);
  response.add_keys("k");
  response.add_values("v");
  response.add_expiries_ms(2);
  response.set_cursor(3);
  response.add_numbers(-1);
  Stat& stat = *response.add_stats();
  stat.set_name("n");
  stat.set_value(4);
  SnapshotInfo& snapshot = *response.add_snapshots();
  snapshot.set_name("s");
  snapshot.set_keys(1);
  snapshot.set_size_bytes(2);
  snapshot.set_switched_at_ms(3);
  snapshot.set_has_previous(true);
  snapshot.set_fingerprint_bits(4);
  snapshot.set_damage("d");
  EXPECT_EQ(hex_frame(response),
            "00000031080612016d28033201013a016b4201764a010250035a0101"
            "62050a016e10046a100a0173100118022003280130043a0164");
}

TEST(Messages, OperationsAndStatusesKeepTheirNumbers) {
  std::string ops;
  for (int op = 1; op <= Op_MAX; ++op) ops += Op_Name(op).substr(3) + " ";
  EXPECT_EQ(ops,
            "PING AUTH GET MGET EXISTS TTL SCAN COUNT STATS PUT DELETE INCREMENT EXPIRE PERSIST "
            "BATCH COMPACT SNAPSHOT_CREATE SNAPSHOT_LIST SNAPSHOT_DELETE SNAPSHOT_ROLLBACK "
            "SNAPSHOT_RESTORE PULL_BEGIN PULL_CHUNK PUSH_BEGIN PUSH_CHUNK PUSH_COMMIT "
            "SELECT CALL EXPORT IMPORT DUMP ");
  std::string statuses;
  for (int status = 0; status <= Status_MAX; ++status) {
    statuses += Status_Name(status).substr(7) + " ";
  }
  EXPECT_EQ(statuses,
            "OK INVALID_ARGUMENT LIMIT_EXCEEDED NOT_FOUND NOT_AN_INTEGER OVERFLOW READ_ONLY "
            "UNSUPPORTED UNAUTHENTICATED DAMAGED DISK_FULL IO UNAVAILABLE TIMED_OUT "
            "OUTCOME_UNKNOWN NOT_EMPTY WRONG_TYPE ");
}

TEST(Messages, StatusesAreTheErrorCodes) {
  const std::pair<Status, ErrorCode> pairs[] = {
      {STATUS_INVALID_ARGUMENT, ErrorCode::invalid_argument},
      {STATUS_LIMIT_EXCEEDED, ErrorCode::limit_exceeded},
      {STATUS_NOT_FOUND, ErrorCode::not_found},
      {STATUS_NOT_AN_INTEGER, ErrorCode::not_an_integer},
      {STATUS_OVERFLOW, ErrorCode::overflow},
      {STATUS_READ_ONLY, ErrorCode::read_only},
      {STATUS_UNSUPPORTED, ErrorCode::unsupported},
      {STATUS_UNAUTHENTICATED, ErrorCode::unauthenticated},
      {STATUS_DAMAGED, ErrorCode::damaged},
      {STATUS_DISK_FULL, ErrorCode::disk_full},
      {STATUS_IO, ErrorCode::io},
      {STATUS_UNAVAILABLE, ErrorCode::unavailable},
      {STATUS_TIMED_OUT, ErrorCode::timed_out},
      {STATUS_OUTCOME_UNKNOWN, ErrorCode::outcome_unknown},
      {STATUS_NOT_EMPTY, ErrorCode::not_empty},
      {STATUS_WRONG_TYPE, ErrorCode::wrong_type}};
  EXPECT_EQ(std::size(pairs), Status_MAX);
  for (const auto& [status, code] : pairs) {
    Response response;
    set_error(response, {code, ""});
    EXPECT_EQ(response.status(), status);
    EXPECT_EQ(error_of(response).code, code);
  }
}

TEST(Messages, ReusedRequestKeepsItsMemoryAndForgetsItsFields) {
  Request put;
  put.set_op(OP_PUT);
  put.set_key(std::string(40, 'k'));
  put.set_value(std::string(100, 'v'));
  Request reused;
  ASSERT_TRUE(parse_request(put.SerializeAsString(), reused));
  const void* value = reused.value().data();
  ASSERT_TRUE(parse_request("\x08\x03", reused));
  EXPECT_EQ(reused.value(), "");
  ASSERT_TRUE(parse_request(put.SerializeAsString(), reused));
  EXPECT_EQ(reused.value().data(), value);
}

TEST(Messages, TooManyItemsAreRefusedBeforeTheyTakeMemory) {
  for (const std::string_view item : {std::string_view("\x5a\x00", 2), {"\x62\x00", 2}}) {
    Request request;
    EXPECT_EQ(parse_request(repeated(item, kMaxItems + 1), request).error().code,
              ErrorCode::limit_exceeded);
    EXPECT_EQ(request.keys_size() + request.writes_size(), 0);
    EXPECT_TRUE(parse_request("\x08\x0f" + repeated(item, kMaxItems), request));
  }
}

TEST(Messages, ItemsCannotHideInsideAWrite) {
  Request batch;
  Request& write = *batch.add_writes();
  for (size_t i = 0; i <= kMaxItems; ++i) write.add_keys("");
  Request request;
  EXPECT_EQ(parse_request(batch.SerializeAsString(), request).error().code,
            ErrorCode::invalid_argument);
}

TEST(Messages, CutRequestIsAnInvalidArgument) {
  Request request;
  EXPECT_EQ(parse_request("\x12\x05k", request).error().code, ErrorCode::invalid_argument);
}

}  // namespace
}  // namespace oneseek::proto
