#include "storage/record.h"

#include <gtest/gtest.h>

namespace oneseek::storage {
namespace {

using namespace std::string_literals;

std::string encoded(const Record& record) {
  std::string bytes(record.key.size() + record.value.size() + kMaxRecordOverheadBytes, 0);
  bytes.resize(encode_record(record, bytes.data()) - bytes.data());
  return bytes;
}

std::string sealed(std::string bytes) {
  append(bytes, crc32c_by_library(bytes));
  return bytes;
}

TEST(Checksum, IsCrc32c) {
  EXPECT_EQ(crc32c("123456789"), 0xe3069283);
}

TEST(Checksum, TheInstructionMatchesTheLibrary) {
  SeededRandom random(1);
  for (std::string bytes; bytes.size() < 600; bytes += static_cast<char>(random.next())) {
    ASSERT_EQ(crc32c(bytes, 7), crc32c_by_library(bytes, 7));
  }
}

TEST(CountOnes, TheInstructionMatchesThePlainForm) {
  SeededRandom random(2);
  for (int shift = 0; shift < 64; ++shift) {
    const uint64_t word = random.next() >> shift;
    ASSERT_EQ(count_ones(word), std::popcount(word));
  }
}

TEST(Record, HasTheDocumentedBytes) {
  EXPECT_EQ(encoded({.key = "k", .value = "vv"}), sealed("\x02\x02kvv"));
  EXPECT_EQ(encoded({.key = "k", .kind = RecordKind::deletion}), sealed("\x03\x00\x01k"s));
  EXPECT_EQ(encoded({.key = "k", .value = "v", .expires_at_ms = 0x0102}),
            sealed("\x03\x01\x04\x02\x01\0\0\0\0\0\0kv"s));
}

TEST(Record, IsNeverDecodedFromPartOfItsBytes) {
  const std::string value(300, 'v');
  const std::string bytes = encoded({.key = "key", .value = value, .expires_at_ms = 5});
  Record record;
  for (size_t size = 0; size < bytes.size(); ++size) {
    ASSERT_FALSE(decode_record({bytes.data(), size}, record));
  }
  ASSERT_TRUE(decode_record(bytes, record));
  EXPECT_EQ(record.value, value);
  EXPECT_EQ(record.expires_at_ms, 5);
}

}  // namespace
}  // namespace oneseek::storage
