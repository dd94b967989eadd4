// Input: | format | key | value | separator | encoding | switches | the file |, one byte a choice.

#include <sys/mman.h>
#include <unistd.h>

#include <tuple>

#include "client/cli/records/json_lines_writer.h"
#include "client/cli/records/record_reader.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/targets.h"

namespace oneseek::fuzz {
namespace {

using ImportedRows = std::vector<
    std::tuple<std::string, std::string, int64_t, uint32_t, storage::Type, uint64_t, bool>>;

Result<cli::ReadSummary> import_text(cli::ReadOptions options, std::string_view text,
                                     ImportedRows& rows) {
  const int file = memfd_create("import", 0);
  storage::invariant(file >= 0 && (text.empty() || write(file, text.data(), text.size()) ==
                                                       static_cast<ssize_t>(text.size())),
                     "the input can be saved");
  options.path = "/proc/self/fd/" + std::to_string(file);
  auto summary = cli::read_records(options, [&](const cli::InputRecord& record) {
    rows.emplace_back(record.key, record.value, record.expires_at_ms, record.database, record.type,
                      record.part, record.more);
    return Result<>();
  });
  close(file);
  return summary;
}

std::string take_option(std::string_view& input, std::initializer_list<const char*> choices) {
  return choices.begin()[take_choice(input) % choices.size()];
}

void run_import(std::string_view input) {
  using storage::invariant;
  cli::ReadOptions options;
  options.format = take_option(input, {"csv", "tsv", "jsonl", "lines", "json", "object"});
  options.key = take_option(input, {"", "1", "3", "id"});
  options.value = take_option(input, {"", "2", "1", "name"});
  options.separator = take_option(input, {"", ";", "tab"});
  options.encoding = take_option(input, {"", "latin1", "utf-16le", "shift_jis"});
  const uint8_t switches = take_choice(input);
  options.header = (switches & 1) != 0;
  options.skip_bad = (switches & 2) != 0;
  options.keys_only = (switches & 4) != 0;
  options.trim = (switches & 8) != 0;
  options.no_quotes = (switches & 16) != 0;

  ImportedRows rows;
  const auto summary = import_text(options, input, rows);
  invariant(summary ? summary->rows == rows.size() : !summary.error().message.empty(),
            "an import counts its rows, or says why it stopped");
  if (rows.empty() || std::get<bool>(rows.back())) return;

  std::string exported;
  for (const auto& [key, value, expires_at_ms, database, type, part, more] : rows) {
    invariant(key.size() <= storage::kMaxKeyBytes, "an imported key is within the limit");
    if (options.keys_only && type != storage::Type::string) return;
    invariant(
        cli::append_json_piece(exported, {key, value, expires_at_ms, type, part, more}, database)
            .has_value(),
        "what was imported can be exported");
  }
  ImportedRows again;
  invariant(import_text({.format = "jsonl"}, exported, again) && again == rows,
            "what was imported comes back from an export exactly");
}

std::vector<std::string> import_seeds() {
  using namespace std::string_literals;
  return {
      "\0\0\0\0\0\0key,value\r\na,\"b,\"\"c\"\"\nd\"\r\ne,f"s,
      "\0\3\3\0\0\2\xef\xbb\xbfPrices\n\nid;Name;cost\n1;tea;2,50\n2;caf\xc3\xa9\n"s,
      "\0\3\0\0\1\0id|name|name\n7|caf\xe9|x\n"s,
      "\1\1\1\0\0\1a\tb\tc\rd\te\tf\r"s,
      "\1\0\0\0\0\0\xff\xfek\0\t\0\x3d\xd8\0\xde\n\0"s,
      "\2\0\0\0\0\2{\"key\":\"a\\u00e9\\n\",\"value\":[1.50,{\"b\":null}],\"expires_at_ms\":12}\n"
      "{\"key_base64\":\"/w==\",\"value_base64\":\"AAE\"}\n"s,
      "\2\3\3\0\0\0{\"id\":12345678901234567890123,\"name\":true}"s,
      "\2\0\0\0\0\0"s +
          R"({"db":1,"type":"hash","key":"h","part":1,"more":true,"elements":[["a",1.5]]})"
          "\n"
          R"({"db":1,"type":"hash","key":"h","part":2,"elements":[[{"base64":"/w=="},""]]})"
          "\n"
          R"({"type":"set","key":"s","elements":["a",["b"]],"expires_at_ms":7})",
      "\4\3\0\0\0\2[{\"id\":1,\n \"n\":[\"\\ud83d\\ude00\"]}, {\"id\":NaN}]"s,
      "\4\0\0\0\0\0{\"a\":\"1\",\n \"b\":{\"c\":2}}"s,
      "\3\0\0\0\0\4apple\n\npear \r\nplum"s};
}

}  // namespace

const Target kImportTarget{"import", import_seeds, run_import};

}  // namespace oneseek::fuzz
