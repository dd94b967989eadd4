#include "client/cli/io/value_text.h"

#include <gtest/gtest.h>

#include <limits>

namespace oneseek::cli {
namespace {

TEST(ValueText, EveryTypeHasLinesAndJson) {
  using enum Value::Type;
  const Value all{
      .type = array,
      .elements = {{.type = real, .text = "0.10000000000000001", .real = 0.1},
                   {.type = real, .text = "inf", .real = std::numeric_limits<double>::infinity()},
                   {.type = boolean, .number = 1},
                   {.type = set, .elements = {{.type = big_number, .text = "12"}, {}}},
                   {.type = map, .elements = {{.type = integer, .number = -1}, {.type = array}}},
                   {.type = verbatim, .text = "a\r\nb\n"}}};
  EXPECT_EQ(lines_of(all), "0.1\ninf\ntrue\n12\n\n-1\na\nb\n");
  EXPECT_EQ(json_line_of(all), R"([0.1,"inf",true,["12",null],[-1,[]],"a\r\nb\n"])"
                               "\n");
}

}  // namespace
}  // namespace oneseek::cli
