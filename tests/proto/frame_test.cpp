#include "proto/frame.h"

#include <gmock/gmock.h>

#include <string>

namespace oneseek::proto {
namespace {

using namespace std::literals;

std::string header_for(size_t body_bytes) {
  std::string header(kHeaderBytes, '\0');
  write_header(header.data(), body_bytes);
  return header;
}

TEST(Frame, LengthComesMostSignificantByteFirst) {
  EXPECT_EQ(header_for(0x01020384), "\x01\x02\x03\x84");
  EXPECT_EQ(first_frame("\x01\x02\x03\x84").size_bytes, 0x01020388);
}

TEST(Frame, IsIncompleteUntilItsLastByte) {
  const std::string input = header_for(3) + "abc" + "next";
  for (size_t size = 0; size < 7; ++size) {
    const Frame frame = first_frame(std::string_view(input).substr(0, size));
    EXPECT_EQ(frame.state, Frame::State::incomplete);
    EXPECT_EQ(frame.size_bytes, size < kHeaderBytes ? kHeaderBytes : 7);
  }
  EXPECT_EQ(first_frame(input).state, Frame::State::complete);
  EXPECT_EQ(first_frame(input).body, "abc");
  EXPECT_EQ(first_frame(header_for(0)).state, Frame::State::complete);
}

TEST(Frame, HeaderAloneShowsThatItIsTooLarge) {
  EXPECT_EQ(first_frame(header_for(kMaxBodyBytes)).state, Frame::State::incomplete);
  EXPECT_EQ(first_frame(header_for(kMaxBodyBytes + 1)).state, Frame::State::too_large);
  EXPECT_EQ(first_frame(header_for(101), 100).state, Frame::State::too_large);
  EXPECT_THAT(frame_too_large(101, 100).message, testing::HasSubstr("limit of 100 bytes"));
}

TEST(Frame, FirstByteGivesOtherProtocolsAway) {
  for (const auto opening : {"GET / HTTP/1.1"sv, "POST /"sv, "*1\r\n"sv, "\r\n"sv, "\n"sv,
                             "\x16\x03\x01"sv, "\xff\xff\xff\xff"sv}) {
    EXPECT_EQ(first_frame(opening.substr(0, 1)).state, Frame::State::foreign) << opening;
  }
}

}  // namespace
}  // namespace oneseek::proto
