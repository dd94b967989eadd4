#include "tests/client/cli/records/packed.h"
#include "tests/client/cli/records/reader_fixture.h"

namespace oneseek::cli {
namespace {

using JsonReaderTest = RecordReaderTest;

TEST_F(JsonReaderTest, HowRecordsAreLaidOutMakesNoDifference) {
  for (const char* text : {
           "[{\"key\":\"a\",\"value\":\"] \\\"}\\\\\"},\n {\"key\":\"b\",\"value\":[1.50]}]\n",
           ("\r\n[\r\n {\r\n  \"key\": \"a\",\r\n  \"value\": \"] \\\"}\\\\\"\r\n },\r\n"
            " {\r\n  \"key\": \"b\",\r\n  \"value\": [\r\n   1.50\r\n  ]\r\n }\r\n]"),
           "{\n \"key\": \"a\",\n \"value\": \"] \\\"}\\\\\"\n}\n{\"key\":\"b\",\"value\":[1.50]}",
           "{\"a\":\"] \\\"}\\\\\",\"b\":[1.50]}",
           "{\n \"\\u0061\" : \"] \\\"}\\\\\",\n \"b\": [\n  1.50\n ]\n}\n",
       }) {
    EXPECT_EQ(read("a.json", text), R"([a=] "}\][b=[1.50]])") << text;
    EXPECT_EQ(read("download", text), R"([a=] "}\][b=[1.50]])") << text;
  }
}

TEST_F(JsonReaderTest, OneObjectIsAMappingUnlessItIsARecord) {
  expect_records({
      {"a.json", "[]", ""},
      {"a.json", "{}", ""},
      {"a.json", R"({"key":"k","lock":null})", "[key=k][lock=null]"},
      {"a.json", R"({"key":"k","value":"v"})", "[k=v]"},
      {"a.json", R"({"key":"k","value":"v"})", "[key=k][value=v]", {.format = "object"}},
  });
  EXPECT_EQ(read("a.json", R"({"key":"k","value":"v","worth":"w"})"), "[k=v]");
  EXPECT_THAT(summary_.notes, testing::ElementsAre(testing::HasSubstr("--format object")));
  EXPECT_EQ(read("a.json", R"({"items":[{"id":1}]})"), R"([items=[{"id":1}]])");
  EXPECT_THAT(summary_.notes, testing::ElementsAre(testing::HasSubstr("jq")));
  expect_errors({
      {"a.jsonl", R"({"id":"a","n":1})", R"(no field "key")"},
      {"a.json", "{\"id\":\"a\"}\n{\"id\":\"b\"}\n", R"(no field "key")"},
      {"a.json", R"({"items":[{"id":1}]})", R"(jq '."items"')", {.key = "id"}},
  });
}

TEST_F(JsonReaderTest, WithKeyAloneTheWholeObjectIsTheValue) {
  const ReadOptions by_id{.key = "id"};
  expect_records({
      {"a.jsonl", "{\"id\":\"a\",\"n\":1}\n", R"([a={"id":"a","n":1}])", by_id},
      {"a.json", "[{\"id\": 7,\n \"n\": \"x y\"}]", R"([7={"id":7,"n":"x y"}])", by_id},
      {"a.jsonl", R"({"id":"a","value":1})", "[a=1]", by_id},
      {"a.jsonl", "{\"id\":1}\n{\"id\":2,\"value\":3}", R"([1={"id":1}][2={"id":2,"value":3}])",
       by_id},
  });
  EXPECT_THAT(summary_.notes, testing::ElementsAre(testing::HasSubstr("--value value")));
}

TEST_F(JsonReaderTest, AFaultIsNamedWithItsLineAndColumn) {
  expect_errors({
      {"a.jsonl", R"({"key":null,"value":"x"})", R"(line 1: the key, "key", is null)"},
      {"a.jsonl", R"({"key":"a","value":NaN})", R"(line 1: "NaN" at column 20 is not)"},
      {"a.jsonl", R"( {"key":"é","value":[-Infinity]})", R"("-Infinity" at column 22)"},
      {"a.jsonl", R"({'key':1})", "single quotes at column 2"},
      {"a.jsonl", R"({"key":1,"value":2,})", "a comma after the last item at column 19"},
      {"a.jsonl", R"({"key":"C:\dir"})", "no escape at column 11"},
      {"a.jsonl", R"({"key":"\ud83d\ude00\ud83d"})", "surrogate pair at column 21"},
      {"a.jsonl", "// exported\n", "a comment at column 1"},
      {"a.json", "[\r\n{\"key\":1,\r\n \"value\":None}]", R"(line 3: "None" at column 10)"},
      {"a.json", "{\"a\":1,\n \"b\":NaN}", R"(line 2: "NaN" at column 6)"},
      {"a.json", "{\"a\":1,\n}", "line 1: a comma after the last item at column 7"},
      {"a.json", "{\n\"a\":\"\xFF\"}", "line 2: the text is not valid UTF-8"},
      {"a.json", "[{\"key\":1,\"value\":2} {}]", "column 22 stands where JSON needs a comma"},
      {"a.json", "[[1,2]]", "must be an object"},
  });
  EXPECT_EQ(
      read("a.json", R"([{"key":1,"value":NaN},7,{"key":"null","value":2}])", {.skip_bad = true}),
      "[null=2]");
  EXPECT_EQ(summary_.skipped_rows, 2U);
}

TEST_F(JsonReaderTest, ADocumentThatIsCutAnywhereIsAnErrorEvenWhenBadRowsAreSkipped) {
  for (const std::string text :
       {R"([{"key":"a","value":12}, {"key":"b","value":"2"}])", "{\n\"a\": 12,\n\"b\": \"2\"\n}"}) {
    for (size_t size = 2; size < text.size(); ++size) {
      EXPECT_THAT(read("a.json", text.substr(0, size), {.skip_bad = true}),
                  testing::HasSubstr("cut short"))
          << text.substr(0, size);
    }
  }
}

TEST_F(JsonReaderTest, ALongDocumentOnOneLineIsNeverHeldWhole) {
  constexpr uint64_t kRecords = 20'000;
  for (const bool is_array : {true, false}) {
    std::string text = is_array ? "[" : "{";
    for (uint64_t i = 0; i < kRecords; ++i) {
      const std::string key = '"' + std::to_string(i) + '"';
      const std::string value = '"' + std::string(100 + i % 7, 'v') + '"';
      text += is_array ? R"({"key":)" : "";
      text.append(key).append(is_array ? R"(,"value":)" : ":").append(value) +=
          is_array ? "}," : ",";
    }
    text.back() = is_array ? ']' : '}';

    // Most records come before the reader meets the cut at the end of the second file.
    uint64_t given = 0;
    const auto count = [&](const InputRecord& record) {
      EXPECT_EQ(record.key, std::to_string(given));
      EXPECT_EQ(record.value.size(), 100 + given++ % 7);
      return Result<>();
    };
    EXPECT_TRUE(read_records(saved("a.json", text), count));
    EXPECT_EQ(std::exchange(given, 0), kRecords);
    const std::string gzipped = compressed("gzip", text);
    EXPECT_FALSE(read_records(saved("a.json", gzipped.substr(0, gzipped.size() - 1)), count));
    EXPECT_GT(given, kRecords * 3 / 4);
  }
}

}  // namespace
}  // namespace oneseek::cli
