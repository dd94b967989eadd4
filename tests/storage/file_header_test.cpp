#include "storage/format/file_header.h"

#include <gtest/gtest.h>

namespace oneseek::storage {
namespace {

/// What a release that writes version 2 makes of a header with this version.
Result<> read_version(uint32_t version) {
  const std::string header = encode_file_header({"TESTFILE", version, "test file"}, version);
  return check_file_header(header, {"TESTFILE", 2, "test file"}, "file");
}

TEST(FileHeader, OpensEveryVersionUpToItsOwn) {
  EXPECT_TRUE(read_version(1));
  EXPECT_TRUE(read_version(2));
}

TEST(FileHeader, RefusesVersionZero) {
  const Result<> result = read_version(0);
  ASSERT_FALSE(result);
  EXPECT_EQ(result.error().code, ErrorCode::damaged);
}

TEST(FileHeader, RefusesANewerVersion) {
  const Result<> result = read_version(3);
  ASSERT_FALSE(result);
  EXPECT_EQ(result.error().code, ErrorCode::unsupported);
}

}  // namespace
}  // namespace oneseek::storage
