// Files that are easy to misread: each gives the right records, a note or an error.

#include "tests/client/cli/records/packed.h"
#include "tests/client/cli/records/reader_fixture.h"

namespace oneseek::cli {
namespace {

using namespace std::string_literals;

struct Doubtful {
  std::string file;
  std::string text;
  ReadOptions options;
  std::string records;
  std::vector<std::string> notes;  ///< A pattern for each.
};

class MistakesTest : public RecordReaderTest {
 protected:
  void expect_notes(const std::vector<Doubtful>& cases) {
    for (const Doubtful& c : cases) {
      EXPECT_EQ(read(c.file, c.text, c.options), c.records) << c.text;
      std::vector<testing::Matcher<std::string>> notes;
      notes.reserve(c.notes.size());
      for (const std::string& note : c.notes) notes.emplace_back(testing::ContainsRegex(note));
      EXPECT_THAT(summary_.notes, testing::ElementsAreArray(notes)) << c.text;
    }
  }

  const ReadOptions by_name_{.key = "sku", .value = "price"};
  const ReadOptions by_number_{.key = "1", .value = "2"};
  const ReadOptions with_header_{.key = "1", .value = "2", .header = true};
};

TEST_F(MistakesTest, OrdinaryFilesGetNoNote) {
  expect_notes({
      {"a.csv", "A,1\nB,22\n", {}, "[A=1][B=22]", {}},
      {"a.csv", "A,n/a\nB,22\n", {}, "[A=n/a][B=22]", {}},
      {"a.csv", "name,Ann\ncity,Paris\n", {}, "[name=Ann][city=Paris]", {}},
      {"a.csv", "total,1\na,2\nb,3\nc,4\n", {}, "[total=1][a=2][b=3][c=4]", {}},
      {"a.csv", "Prices,\nsku,price\nA,1\nB,2\n", by_name_, "[A=1][B=2]", {}},
      {"a.csv", "sku,price\nA,1\nB,2\n", with_header_, "[A=1][B=2]", {}},
      {"a.csv", "a,x;y\nb,z;w\n", {}, "[a=x;y][b=z;w]", {}},
      {"a.tsv", "Doe, Jo\tx\nRoe, Al\t\"y\nz\"\n", {}, "[Doe, Jo=x][Roe, Al=y\nz]", {}},
      {"a.tsv", "{\"a\":1}\tx\n", {}, R"([{"a":1}=x])", {}},
      {"a.txt", "<html>\n<p>\n", {}, "[<html>=][<p>=]", {}},
      {"a.jsonl", "[INFO] up\n{\"key\":1,\"value\":2}\n", {.skip_bad = true}, "[1=2]", {}},
      {"a.txt", "a,b\nc\n", {}, "[a,b=][c=]", {}},
  });
}

TEST_F(MistakesTest, StrayQuotesThatSwallowRowsAreNamed) {
  const std::string text = "w1\t\"Tall oak\nw2\tplain\nw3\tboard 12\"\n";
  expect_notes({
      {"a.tsv", text, {}, "[w1=Tall oak\nw2\tplain\nw3\tboard 12]", {"lines 1 to 3.*--no-quotes"}},
      {"a.tsv", text, {.no_quotes = true}, R"([w1="Tall oak][w2=plain][w3=board 12"])", {}},
      {"a.csv", "a,b\nc,\"x\nd,y\"\n", {}, "[a=b][c=x\nd,y]", {"lines 2 to 3.*--no-quotes"}},
  });
}

TEST_F(MistakesTest, AHeaderThatIsMissedOrMistakenIsNamed) {
  expect_notes({
      {"a.csv",
       "sku,price\nA,1\nB,22222\n",
       {},
       "[sku=price][A=1][B=22222]",
       {"line 1 .* looks like a header.*--header"}},
      {"a.csv", "Prices,\nA,1\n", {}, "[Prices=][A=1]", {"line 1 .* a title", "empty value"}},
      {"a.csv", "Ware,Preis\nA,1\n", by_number_, "[Ware=Preis][A=1]", {"looks like a header"}},
      {"a.csv", "user_id,Name\nann,Ann\n", {}, "[user_id=Name][ann=Ann]", {"looks like a header"}},
      {"a.csv",
       "id,type\n1,a\n2,name\n3,c\n",
       {.key = "name", .value = "1"},
       "[c=3]",
       {"above the header on line 3 .* look like data, from line 1.*--key"}},
      {"a.csv", "A,1\nB,2\n", with_header_, "[B=2]", {"line 1 .* looks like data.*--header"}},
      {"a.csv",
       "Price list,\nsku,price\nA,1\nB,2\nTotal,3\n",
       with_header_,
       "[sku=price][A=1][B=2][Total=3]",
       {"line 1 .* looks like a title", "line 2 .*sku.* the real header",
        "line 5 .*Total.* totals"}},
      {"a.csv", "sku,price\nunit,EUR\nA,1\n", by_name_, "[unit=EUR][A=1]", {"line 2 .* units"}},
  });
}

TEST_F(MistakesTest, ARivalSeparatorIsNamed) {
  const std::string text = "A;1,5;x\nB;2,2\nC;3,1;y\n";
  expect_notes({
      {"a.csv",
       text,
       by_number_,
       "[A;1=5;x][B;2=2][C;3=1;y]",
       {"line 1 .*semicolons.*--separator"}},
      {"a.csv", text, {.separator = ","}, "[A;1=5;x][B;2=2][C;3=1;y]", {}},
  });
}

TEST_F(MistakesTest, ANumberPastTheLastColumnIsTriedAsAName) {
  const std::string years = "country,2023,2024\nFR,1,2\n";
  expect_notes({
      {"a.csv", years, {.key = "country", .value = "2024"}, "[FR=2]", {}},
      {"a.csv", years, {.key = "1", .value = "2023", .header = true}, "[FR=1]", {}},
      {"a.csv", years, {.key = "1", .value = "2024"}, "[FR=2]", {"line 1.* the header.*--header"}},
      {"a.csv", "id;20240131\na;1\n", {.key = "id", .value = "20240131"}, "[a=1]", {}},
      {"a.csv", "id,0\na,1\n", {.key = "id", .value = "0"}, "[a=1]", {}},
      {"a.csv", "id,1,2\na,7,8\n", {.key = "id", .value = "2"}, "[a=7]", {"pass --value 3"}},
  });
  expect_errors({
      {"a.csv", years, "no column 2025", {.key = "country", .value = "2025"}},
      {"a.csv", "a,1\nb,3\nc,4\n", "no column 3", {.key = "1", .value = "3"}},
  });
}

TEST_F(MistakesTest, FilesJoinedWithCatReadAsOne) {
  const std::string mark = "\xEF\xBB\xBF";
  expect_notes({
      {"a.csv",
       mark + "sku,price\nA,1\n" + mark + "\"sku\",\"price\"\r\nB,2\r\n",
       by_name_,
       "[A=1][B=2]",
       {"1 row with the header again.*line 3"}},
      {"a.txt", "a\n" + mark + "b\n", {}, "[a=][b=]", {}},
      {"a.jsonl",
       "{\"key\":1,\"value\":2}\n" + mark + "{\"key\":3,\"value\":4}",
       {},
       "[1=2][3=4]",
       {}},
      {"a.json",
       "[{\"key\":1,\"value\":2}]\n" + mark + "[{\"key\":3,\"value\":4}]",
       {},
       "[1=2][3=4]",
       {}},
  });
  expect_errors({{"a.csv",
                  "sku,price\nA,1\nprice,sku\n2,B\n",
                  "line 3: the header comes again",
                  {.key = "sku", .value = "price", .skip_bad = true}}});
}

TEST_F(MistakesTest, OddValuesAreNamed) {
  expect_notes({
      {"a.csv", "1.23457E+11,a\n", {}, "[1.23457E+11=a]", {"line 1.*save that column as text"}},
      {"a.csv", "a\u00A0,b\n", {}, "[a\u00A0=b]", {"--trim"}},
      {"a.jsonl",
       R"({"key":1,"value":2,"expires_at_ms":1767225600})",
       {},
       "[1=2@1767225600]",
       {"seconds"}},
      {"a.jsonl",
       R"({"key":1,"value":2,"expires_at_ms":1767225600000})",
       {},
       "[1=2@1767225600000]",
       {}},
      {"a.jsonl",
       R"({"key":1,"value":2,"expires_at_ms":1767225600000000})",
       {},
       "[1=2@1767225600000000]",
       {"microseconds"}},
      {"a.csv", "sku,price\n", by_name_, "", {"holds no records"}},
  });
}

TEST_F(MistakesTest, ContentThatDoesNotFitTheNameIsNamed) {
  expect_notes({
      {"a.csv", R"({"key":"a","value":"1"})", {}, "[a=1]", {"line 1 is JSON.*--format"}},
      {"a.txt", "[\n {\"key\":1,\"value\":2}\n]", {}, "[1=2]", {}},
      {"a.txt", "a,1\nb,2\n", {}, "[a,1=][b,2=]", {"commas.*--format csv"}},
      {"a.csv.gz", compressed("gzip", "sku,price\nA,1\nB,22222\n"), by_name_, "[A=1][B=22222]", {}},
      {"a.csv.gz", "A,1\n", {}, "[A=1]", {}},
      {"a.zip", packed("zip", nullptr, {{"b.tsv", "A\t1\n"}}), {}, "[A=1]", {}},
  });
  expect_errors({
      {"a.csv", "", R"(is empty, so no column is named "sku")", by_name_},
      {"a.csv.gz", compressed("gzip", "sku,price\nA,1\nB,22222\n").substr(0, 30), "cut short",
       by_name_},
      {"a.json", "a,1\nb,2\n", "--format csv"},
      {"a.csv", "<!doctype html>\n<p>Sorry, log in</p>\n", "a web page"},
      {"a.csv", "```csv\nsku,price\nA,1\n```\n", "line 4: a Markdown code fence", by_name_},
      {"a.csv", "PAR1\x15\x04\x15\xFF", "a Parquet file; convert it"},
      {"a.csv", "SQLite format 3\0\x10\0"s, "a SQLite database; convert"},
      {"a.csv", "\xD0\xCF\x11\xE0\xA1", "Excel workbook; save the sheet as CSV"},
      {"a.csv", packed("zip", nullptr, {{"[Content_Types].xml", "<"}, {"xl/workbook.xml", "<"}}),
       "Excel or OpenDocument workbook; save the sheet as CSV"},
  });
}

TEST_F(MistakesTest, TrimPrefixAndExpiryApplyToEveryFormat) {
  const ReadOptions all{.trim = true, .prefix = "p:", .expires_at_ms = 50};
  expect_notes({
      {"a.csv", " a\u00A0, \"x, y \" \n", all, "[p:a=x, y@50]", {}},
      {"a.txt", " a\n  \nb\t\n", all, "[p:a=@50][p:b=@50]", {}},
      {"a.json", R"({" a":"x "})", all, "[p:a=x@50]", {}},
      {"a.jsonl", R"({"key":1,"value":2,"expires_at_ms":5})", all, "[p:1=2@5]", {}},
      {"a.jsonl", R"({"key":1,"value":2,"expires_at_ms":500})", all, "[p:1=2@50]", {}},
  });
  EXPECT_EQ(summary_.first_record, R"("p:1" = "2")");
  expect_errors({{"a.txt", std::string(65535, 'k'), "line 1: a key of 65537 bytes", all}});
}

}  // namespace
}  // namespace oneseek::cli
