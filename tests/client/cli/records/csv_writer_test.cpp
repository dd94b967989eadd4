#include "client/cli/records/csv_writer.h"

#include "tests/client/cli/records/reader_fixture.h"

namespace oneseek::cli {
namespace {

using CsvWriterTest = RecordReaderTest;

std::string csv_row(std::string_view key, std::string_view value, bool raw = false) {
  std::string row;
  const Result<> written = CsvWriter(raw).append(row, {key, value});
  return written ? row : written.error().message;
}

TEST_F(CsvWriterTest, FormulasAreEscapedUnlessRawAndNumbersNever) {
  EXPECT_EQ(csv_row("=1+1", "@A1"), "'=1+1,'@A1");
  EXPECT_EQ(csv_row("-2+3", "+A1"), "'-2+3,'+A1");
  EXPECT_EQ(csv_row(" =A1", "\t=\"a\""), "' =A1,\"'\t=\"\"a\"\"\"");
  EXPECT_EQ(csv_row("-2.5", "+49"), "-2.5,+49");
  EXPECT_EQ(csv_row("=1+1", "@A1", true), "=1+1,@A1");
  EXPECT_THAT(csv_row("k", "\xFF"), testing::HasSubstr("not UTF-8"));
}

TEST_F(CsvWriterTest, RawRowsAreReadBack) {
  std::string text(CsvWriter::kHeader);
  std::string expected;
  for (const char* cell : {"a;b", "x,\"y\"\r\nz", "=1", " é ", "\xEF\xBB\xBF.", "a|b\tc"}) {
    text += "\n" + csv_row(cell, cell, true);
    expected.append("[").append(cell).append("=").append(cell) += "]";
  }
  EXPECT_EQ(read("a.csv", text), expected);
}

}  // namespace
}  // namespace oneseek::cli
