#include "server/redis/request_parser.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace oneseek::server::redis {
namespace {

using namespace std::string_literals;
using Requests = std::vector<std::vector<std::string>>;

constexpr RequestLimits kTestLimits{.words = 8, .word_bytes = 20'000, .request_bytes = 30'000};

struct Parsed {
  Requests requests;
  std::string error;

  bool operator==(const Parsed&) const = default;
};

/// Feeds `stream` in pieces, from a buffer that is new for each piece.
Parsed parse_in_pieces(std::string_view stream, size_t piece_bytes) {
  RequestParser parser;
  Parsed parsed;
  for (size_t start = 0, end = 0; end < stream.size();) {
    end = std::min(end + piece_bytes, stream.size());
    const std::vector<char> buffer(stream.begin() + start, stream.begin() + end);
    std::string_view input(buffer.data(), buffer.size());
    for (;;) {
      std::vector<std::string_view> words;
      const auto status = parser.parse(input, kTestLimits, words);
      if (status != RequestParser::Status::complete) {
        EXPECT_THAT(words, testing::IsEmpty());
        parsed.error = parser.error();
        if (status == RequestParser::Status::malformed) return parsed;
        break;
      }
      parsed.requests.emplace_back(words.begin(), words.end());
    }
    start = end - input.size();
  }
  return parsed;
}

Parsed parse_every_way(std::string_view stream) {
  Parsed whole = parse_in_pieces(stream, stream.size());
  for (const size_t piece_bytes : {1, 2, 3, 7, 16}) {
    EXPECT_EQ(parse_in_pieces(stream, piece_bytes), whole) << "in pieces of " << piece_bytes;
  }
  return whole;
}

TEST(RequestParser, ReadsArraysOfAnyBytes) {
  const std::string large(12'345, 'v');
  const Parsed parsed = parse_every_way("*3\r\n$3\r\nSET\r\n$0\r\n\r\n$4\r\n\r\n\0*\r\n"s +
                                        "*0\r\n*-1\r\n*1\r\n$12345\r\n" + large + "\r\n*2\r\n$1");
  EXPECT_EQ(parsed, (Parsed{{{"SET", "", "\r\n\0*"s}, {}, {}, {large}}, ""}));
}

TEST(RequestParser, ReadsInlineCommandsWithEitherLineEnding) {
  const Parsed parsed = parse_every_way("PING\r\n  get\tkey \n\r\n*1\r\n$1\r\na\r\nlast");
  EXPECT_EQ(parsed, (Parsed{{{"PING"}, {"get", "key"}, {}, {"a"}}, ""}));
}

TEST(RequestParser, UnquotesInlineWords) {
  const Parsed parsed = parse_every_way(R"("a b" "" x"\x41\xZ\n\"" 'it\'s\n' a\n)"s + "\n");
  EXPECT_EQ(parsed, (Parsed{{{"a b", "", "xAxZ\n\"", "it's\\n", "a\\n"}}, ""}));
}

TEST(RequestParser, SaysWhatIsMalformedAfterTheGoodRequests) {
  const std::pair<std::string, std::string_view> cases[] = {
      {"*x\r\n", "invalid multibulk length"},
      {"*\r\n", "invalid multibulk length"},
      {"*01\r\n$1\r\n", "invalid multibulk length"},
      {"*" + std::string(21, '1'), "invalid multibulk length"},
      {"*1\r\n:1\r\n", "expected '$', got ':'"},
      {"*1\r\n$-1\r\n", "invalid bulk length"},
      {"*1\r\n$9223372036854775808\r\n", "invalid bulk length"},
      {"get \"a\n", "unbalanced quotes in request"},
      {"get 'a'b\n", "unbalanced quotes in request"},
      {"*9\r\n", "invalid multibulk length: the limit is 8 arguments"},
      {"*1\r\n$20001\r\n", "invalid bulk length: the limit is 20000 bytes"},
      {"*2\r\n$15000\r\n" + std::string(15'000, 'v') + "\r\n$15000\r\n",
       "too big request: the limit is 30000 bytes"},
  };
  for (const auto& [stream, error] : cases) {
    const Parsed parsed = parse_every_way("PING\n" + stream);
    EXPECT_EQ(parsed.requests, Requests{{"PING"}});
    EXPECT_EQ(parsed.error, error);
  }
  EXPECT_EQ(parse_in_pieces(std::string(30'000, 'a'), 1000).error,
            "too big inline request: the limit is 30000 bytes");
}

// Starting afresh for each byte would take 10^11 steps.
TEST(RequestParser, ResumesWhereTheLastPieceEnded) {
  constexpr size_t kWords = 200'000;
  std::string stream = "*" + std::to_string(kWords) + "\r\n";
  for (size_t i = 0; i < kWords; ++i) stream += "$1\r\nk\r\n";
  RequestParser parser;
  std::vector<std::string_view> words;
  size_t completions = 0;
  for (size_t end = 1; end <= stream.size(); ++end) {
    std::string_view input(stream.data(), end);
    const auto status = parser.parse(input, {kWords, 1, stream.size()}, words);
    if (status == RequestParser::Status::complete) ++completions;
  }
  EXPECT_EQ(completions, 1U);
  EXPECT_EQ(words.size(), kWords);
}

}  // namespace
}  // namespace oneseek::server::redis
