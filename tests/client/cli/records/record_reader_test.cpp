#include "client/cli/records/record_reader.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <random>

#include "client/cli/records/json_lines_writer.h"
#include "client/cli/records/text_input.h"
#include "tests/client/cli/records/reader_fixture.h"

namespace oneseek::cli {
namespace {

using namespace std::string_literals;
using testing::AllOf;
using testing::HasSubstr;

std::string utf16(const std::u16string& text, bool big_endian = false) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

TEST_F(RecordReaderTest, HowATableWasSavedMakesNoDifference) {
  for (const std::string& text : {
           "id,name\n007,Zoë\n1e5,😀\n"s,
           "\xEF\xBB\xBFid,name\r\n007,Zoë\r\n1e5,😀"s,
           "id;name\r007;Zoë\r1e5;😀\r"s,
           "ID \tName\n\n007\tZoë\n\t\n   \n1e5\t😀\n\n\n"s,
           "name|extra|id\nZoë|x|007\n😀||1e5\n"s,
           "\"id\",\"name\"\n\"007\",\"Zoë\"\n\"1e5\",\"😀\"\n"s,
           "Staff, by \"id\"\n\"As of May\n\nid;name;\n007;Zoë;\n1e5;😀\n;;\n"s,
           "sep=:\nid:name\n007:Zoë\n1e5:😀\n"s,
           utf16(u"\uFEFFid\tname\r\n007\tZoë\r\n1e5\t😀\r\n"),
           utf16(u"\uFEFFid,name\n007,Zoë\n1e5,😀\n", true),
           utf16(u"id,name\n007,Zoë\n1e5,😀\n"),
           utf16(u"id,name\n007,Zoë\n1e5,😀\n", true),
       }) {
    EXPECT_EQ(read("a.csv", text, {.key = "id", .value = "name"}), "[007=Zoë][1e5=😀]") << text;
  }
}

TEST_F(RecordReaderTest, AnImpliedColumnIsNeverReadFromARowThatLacksIt) {
  expect_errors({
      {"a.csv", "a\nb,c\n", "only one column", {.key = "1", .separator = ","}},
      {"a.csv", "a\nb,c\n", "only one column", {.value = "1", .separator = ","}},
      {"a.csv", "id,\nb\n", "1 cell", {.key = "1", .separator = ",", .header = true}},
  });
}

TEST_F(RecordReaderTest, CellsAreKeptAsWritten) {
  expect_records({
      {"a.csv", " a , b \n", "[ a = b ]"},
      {"a.csv", "a,\"x,\"\"y\"\"\r\nz\"\nb,\n,c\n", "[a=x,\"y\"\r\nz][b=][=c]"},
      {"a.csv", "a,5\" disk\n", "[a=5\" disk]"},
      {"a.csv", "a,x\0y\n"s, "[a=x\0y]"s},
      {"a.tsv", "a\t\"Hi\" she said\nb\t\"x\ny\"\nc\t\"open\n",
       "[a=\"Hi\" she said][b=x\ny][c=\"open]"},
      {"a.tsv", "a\t1,5\nb\t2,5\n", "[a=1,5][b=2,5]"},
      {"a.txt", "a,b\r\n\n c \r\"\n", "[a,b=][ c =][\"=]"},
      {"a.csv", "a,Zo\xEB\n", "[a=Zoë]", {.encoding = "windows-1252"}},
      {"a.csv", "a,Zo\xEB\n", "[a=Zoë]", {.encoding = "latin-1"}},
  });
}

TEST_F(RecordReaderTest, OptionsAndFirstRowsChooseTheColumns) {
  expect_records({
      {"a.csv", "", ""},
      {"a.csv", "Key,VALUE\n", ""},
      {"a.csv", "Prices,\nkey,value\na,1\n", "[a=1]"},
      {"a.csv", "value,key\n1,a\n", "[a=1]"},
      {"a.csv", "key;value\na;1,5\n", "[a=1,5]"},
      {"a.csv", "a,\"b;c\"\n", "[a=b;c]"},
      {"a.csv", "user:1,read|write\nuser:2,a|b\n", "[user:1=read|write][user:2=a|b]"},
      {"a.csv", "a,1;2;3\n", "[a=1;2;3]"},
      {"a.csv", "a,1,\nb,2,\n", "[a=1][b=2]"},
      {"a.csv", "id,n\na,1\n", "[id=n][a=1]"},
      {"a.csv", "id,n\na,1\n", "[a=1]", {.header = true}},
      {"a.csv", "key,value\na,1\n", "[key=value][a=1]", {.key = "1", .value = "2"}},
      {"a.csv", "a,1\n", "[1=a]", {.key = "2"}},
      {"a.txt", "a;x, y;1\nb;z;2\n", "[1=a][2=b]", {.key = "3", .value = "1"}},
      {"a.csv", "ÉTÉ,n\na,1\n", "[a=1]", {.key = "été", .value = "2"}},
      {"a.csv", "id,ID\na,b\n", "[b=a]", {.key = "ID", .value = "id"}},
      {"a.csv", "a b\n", "[a=b]", {.separator = " "}},
      {"a.csv", "id,note,\n7,\"a\"\"\n\",\n", R"([7={"id":"7","note":"a\"\n"}])", {.key = "id"}},
      {"a.csv", "a,b,c\n", "[b=]", {.key = "2", .keys_only = true}},
      {"words", "a,b\n", "[a,b=]", {.keys_only = true}},
  });
}

TEST_F(RecordReaderTest, JsonThatIsNotAStringIsKeptDigitForDigit) {
  expect_records({
      {"a.jsonl", R"({"value":1234567890123456789012,"key":7})", "[7=1234567890123456789012]"},
      {"a.jsonl", R"( {"key":"a", "value": {"x": [1.50, {}, []]} , "z":1} )",
       R"([a={"x": [1.50, {}, []]}])"},
      {"a.jsonl", "{\"key\":\"a\",\"value\":1e999 }\r\n\r\n{\"key\":\"b\",\"value\":null}",
       "[a=1e999][b=null]"},
      {"a.jsonl", R"({"k\u0065y":"\ud83d\ude00","value":"\u0000"})", "[😀=\0]"s},
      {"a.jsonl", R"({"id":"a","n":[true],"value":0})", "[a=[true]]", {.key = "id", .value = "n"}},
      {"dump", R"({"key_base64":"/w==","value_base64":"YWI","expires_at_ms":5})", "[\xFF=ab@5]"},
  });
}

TEST_F(RecordReaderTest, MalformedJsonIsABadRow) {
  for (const std::string line : {R"({"key":"a","value":01})",
                                 R"({"key":"a","value":tru})",
                                 R"({"key":"a","value":[1,]})",
                                 R"({"key":"a","value":[1 2]})",
                                 R"({"key":"a","value":[1}})",
                                 R"({"key":"a","value":{"x"}})",
                                 R"({"key":"a","value":1,})",
                                 R"({"key":"a","value":1}{})",
                                 R"({"key":"a","value":1}})",
                                 R"({"key":"a","value":})",
                                 R"({"key":"a","value":"\x"})",
                                 R"({"key":"a","value":"\ud83d"})",
                                 R"({"key":"a","value":1,"other":[NaN]})",
                                 R"({"key":"a","value":{"x":1})",
                                 R"({"key":"a)",
                                 R"({"key":"a"})",
                                 R"({"key":"a","value_base64":"a=b="})",
                                 "[1]",
                                 "7",
                                 R"({"key":"a","key_base64":"","value":1})",
                                 R"({"key":"a","value":1,"expires_at_ms":1.5})"}) {
    const std::string text = "{\"key\":1,\"value\":2}\n" + line + "\n{\"key\":3,\"value\":4}\n";
    EXPECT_THAT(read("a.jsonl", text), HasSubstr("a.jsonl line 2: ")) << line;
    EXPECT_EQ(read("a.jsonl", text, {.skip_bad = true}), "[1=2][3=4]") << line;
  }
  const std::string deep = std::string(100000, '[') + std::string(100000, ']');
  EXPECT_THAT(read("a.jsonl", "{\"key\":1,\"value\":" + deep + "}"), HasSubstr("line 1: "));
}

TEST_F(RecordReaderTest, MessagesNameTheLineAndTheOptionThatSettlesIt) {
  expect_errors({
      {"a.csv",
       "id,n\na,\"x\r\ny\"\n\nb\n",
       "line 5: 1 cell, but the header has 2; fix the row or pass --skip-bad",
       {.key = "id"}},
      {"a.csv", "a,1\nb,Cisco, Inc\nc,3\n", "line 2: 3 cells"},
      {"a.csv", "a,1\nb,\"open\nc,3\n", "line 2: a quoted cell is never closed"},
      {"a.csv", "a,1\nb,\"x\"y\n", "line 2: a quoted cell has text after"},
      {"a.csv", "a,1\nb,\"x\nZo\xEB\"\n",
       "line 3: the text is not valid UTF-8; name the file's encoding with --encoding"},
      {"a.csv", "Stra\xDF;n\na;1\n", "line 1: the text is not valid UTF-8", {.key = "Straß"}},
      {"a.txt", utf16(u"\uFEFFa\nb") + "\x00\xD8"s + utf16(u"\n"),
       "line 2: the text is not valid UTF-16LE"},
      {"a.txt", utf16(u"\uFEFFa\nb") + "c", "line 2: the text is not valid UTF-16LE"},
      {"a.csv", "Smith, Jo;4\n", "pass --separator"},
      {"a.csv", "1,5;a\n", "pass --separator"},
      {"a.csv", "a;b;1,5\n", "pass --separator"},
      {"a.csv", "a;1,5\nb;2,5\n", "pass --separator"},
      {"a.csv", "a,b,c\n1,2,3\n", "not two; choose with --key and --value"},
      {"a.csv", "a;b;1,5\nc;d;2,5\ne;f;3\n", "3 columns"},
      {"a.csv", "a\nb\n", "--format lines"},
      {"a.csv",
       "id,n\n",
       R"(no column is named "price"; this row has "id", "n")",
       {.key = "id", .value = "price"}},
      {"a.csv", "id,n,n\n", "both named", {.key = "id", .value = "n"}},
      {"a.csv", "id,n,n\n", "cannot become a JSON object", {.key = "id"}},
      {"a.csv", "a,b\n", "no column 3", {.key = "1", .value = "3"}},
      {"a.csv", "a,b\n", "numbered from 1", {.key = "0"}},
      {"a.csv", "a,b\n", "--encoding klingon is not known", {.encoding = "klingon"}},
      {"a.csv", "a,b\n", "--separator", {.separator = "::"}},
      {"a.csv", "a,b\n", "--format xml is not known", {.format = "xml"}},
      {"a.dat", "a,b\n", "pass --format"},
      {"a.txt", "a\tb\n", "pass --format"},
      {"a.txt", "a\n" + std::string(storage::kMaxKeyBytes + 1, 'k'),
       "line 2: a key of 65537 bytes is over the limit of 64 KiB"},
  });
}

TEST_F(RecordReaderTest, SkipBadCountsRowsAndLosesNoGoodOneToAStrayQuote) {
  EXPECT_EQ(read("a.csv", "a,1\nb\nc,\"open\nd,\"4\"\ne,\xFF\nf,6", {.skip_bad = true}),
            "[a=1][d=4][f=6]");
  EXPECT_THAT(format_summary(summary_),
              AllOf(HasSubstr("read 3 rows"), HasSubstr(R"(first record: "a" = "1")"),
                    HasSubstr("skipped 3 bad rows"), HasSubstr("line 2")));
}

TEST_F(RecordReaderTest, SummaryPointsAtRowsThatMayBeNoData) {
  read("a.csv", "id,weight\n,kg\na, 1\nb ,2\nTotal,\n", {.header = true});
  EXPECT_THAT(summary_.notes,
              testing::UnorderedElementsAre(HasSubstr("units"), HasSubstr("totals"),
                                            HasSubstr("1 row with an empty key, from line 2"),
                                            HasSubstr("1 row with an empty value, from line 5"),
                                            HasSubstr("2 rows with a space")));
}

TEST_F(RecordReaderTest, SummaryShowsNoControlBytes) {
  read("a.csv", "\x1B[2J,\xC2\x9B\n");
  EXPECT_EQ(summary_.first_record, R"("\x1b[2J" = "\xc2\x9b")");
}

TEST_F(RecordReaderTest, CheckedReadGivesNothingFromAFileWithABadRow) {
  int given = 0;
  EXPECT_FALSE(read_checked_records(saved("a.csv", "a,1\nb,2\nc\n"), [&](const InputRecord&) {
    ++given;
    return Result<>();
  }));
  EXPECT_EQ(given, 0);
}

TEST_F(RecordReaderTest, TheEndOfTheWindowMayFallAnywhereInARow) {
  for (size_t shift = 0; shift <= 16; ++shift) {
    const std::string filler(TextInput::kSampleBytes - 20 + shift - 12, 'x');
    const std::string text = "a,1\nb,2\nc," + filler + "\r\n😀,\"a\"\"\r\nb\"\r\nbad";
    EXPECT_TRUE(read("a.csv", text, {.skip_bad = true}).ends_with("x][😀=a\"\r\nb]")) << shift;
    EXPECT_THAT(summary_.first_skipped, HasSubstr("line 6:"));

    const std::u16string wide(TextInput::kSampleBytes / 2 - 28 + shift, u'x');
    EXPECT_TRUE(read("a.csv", utf16(u"\uFEFFa,1\nb,2\nc," + wide + u"\r\n😀,\"a\"\"\r\nb\"\r\n"))
                    .ends_with("x][😀=a\"\r\nb]"))
        << shift;
  }
}

TEST_F(RecordReaderTest, ARowPastTheLimitCanBeSkipped) {
  const std::string text = "a\n" + std::string(kMaxRowBytes + 1000000, 'x') + "\nb\n";
  EXPECT_EQ(read("a.txt", text, {.skip_bad = true}), "[a=][b=]");
  EXPECT_THAT(summary_.first_skipped, HasSubstr("line 2: the row is over the limit"));
}

TEST_F(RecordReaderTest, ExportIsReadBackExactly) {
  std::mt19937 random(1);
  std::string text;
  std::string expected;
  for (int64_t i = 0; i < 2000; ++i) {
    std::string key(random() % 5, '\0');
    std::string value(random() % 40, '\0');
    for (char& byte : key) byte = static_cast<char>(random());
    for (char& byte : value) byte = static_cast<char>(random() % (i % 2 == 0 ? 128 : 256));
    append_json_line(text, key, value, i % 3);
    expected.append("[").append(key).append("=").append(value);
    expected += i % 3 == 0 ? "]" : "@" + std::to_string(i % 3) + "]";
  }
  EXPECT_TRUE(read("a.jsonl", text) == expected);
}

TEST(JsonLinesWriter, UsesBase64OnlyForWhatIsNotUtf8) {
  std::string text;
  append_json_line(text, "é\n", "\xFF", 12);
  EXPECT_EQ(text, "{\"key\":\"é\\n\",\"value_base64\":\"/w==\",\"expires_at_ms\":12}\n");
}

}  // namespace
}  // namespace oneseek::cli
