#include "client/cli/records/text_input.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>

#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

using namespace std::string_view_literals;

constexpr size_t kInputChunkBytes = size_t{256} << 10;

struct Signature {
  std::string_view bytes;
  std::string_view meaning;
};

// UTF-32LE comes before UTF-16LE, whose mark is the start of its own.
constexpr std::array kByteOrderMarks = {
    Signature{"\xEF\xBB\xBF", "UTF-8"}, Signature{"\xFF\xFE\0\0"sv, "UTF-32LE"},
    Signature{"\0\0\xFE\xFF"sv, "UTF-32BE"}, Signature{"\xFF\xFE", "UTF-16LE"},
    Signature{"\xFE\xFF", "UTF-16BE"}};

constexpr std::array kBinaryFormats = {
    Signature{"\xD0\xCF\x11\xE0",
              "an Excel workbook; save the sheet as CSV, or run `soffice --convert-to csv FILE`"},
    Signature{"PAR1\x15",
              "a Parquet file; convert it, as with `duckdb -csv -c \"FROM 'FILE'\" >rows.csv`"},
    Signature{"SQLite format 3\0"sv,
              "a SQLite database; convert a table with `sqlite3 -header -csv FILE 'SELECT * FROM "
              "NAME' >rows.csv`"},
    Signature{"ARROW1\0\0"sv, "an Arrow or Feather file; convert it to CSV, as with pyarrow"},
    Signature{"Obj\x01", "an Avro file; convert it with `avro-tools tojson FILE >rows.jsonl`"},
    Signature{"Rar!\x1A\x07", "a RAR archive; unpack it first"},
    Signature{"%PDF-1.", "a PDF document; get the table as CSV from its source"},
    Signature{
        "ONESEEKT",
        "a snapshot; use `snapshot push`, or convert it with `oneseek --snapshot FILE export`"}};

/// UTF-16 with no mark shows in the zero half of each separator, line end and Latin letter. Text in
/// other encodings has no zeros, or has line ends that stand beside none.
std::string_view unmarked_encoding(std::string_view start) {
  for (const size_t low : {0, 1}) {
    size_t latin = 0;
    size_t line_ends = 0;
    size_t other_line_feeds = 0;
    for (size_t at = 0; at + 1 < start.size(); at += 2) {
      const char low_byte = start[at + low];
      const char high_byte = start[at + 1 - low];
      latin += high_byte == 0 && low_byte != 0;
      line_ends += high_byte == 0 && (low_byte == '\n' || low_byte == '\r');
      other_line_feeds += high_byte == '\n' || (high_byte != 0 && low_byte == '\n');
    }
    if (latin > start.size() / 4 || (latin > line_ends && line_ends > other_line_feeds)) {
      return low == 0 ? "UTF-16LE" : "UTF-16BE";
    }
  }
  return "UTF-8";
}

size_t code_unit_bytes_of(std::string_view encoding) {
  const std::wstring name = fold_case(encoding);
  if (name.starts_with(L"UTF-32") || name.starts_with(L"UTF32")) return 4;
  return name.starts_with(L"UTF-16") || name.starts_with(L"UTF16") ? 2 : 1;
}

}  // namespace

Result<std::unique_ptr<TextInput>> TextInput::open(ByteInput& bytes, const std::string& encoding) {
  std::unique_ptr<TextInput> input(new TextInput(bytes));
  ONESEEK_TRY(input->start(encoding));
  return input;
}

TextInput::~TextInput() {
  if (converter_ != nullptr) iconv_close(converter_);
}

Result<> TextInput::start(const std::string& stated_encoding) {
  while (!at_end_ && undecoded_.size() < kSampleBytes) ONESEEK_TRY(read_undecoded());
  const auto starts_the_file = [&](const Signature& s) { return undecoded_.starts_with(s.bytes); };
  if (const auto* binary = std::ranges::find_if(kBinaryFormats, starts_the_file);
      binary != kBinaryFormats.end()) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("{} is not text: it is {}", name(), binary->meaning));
  }
  // A mark outranks --encoding, so that one script can take files from several sources.
  if (const auto* mark = std::ranges::find_if(kByteOrderMarks, starts_the_file);
      mark != kByteOrderMarks.end()) {
    encoding_ = mark->meaning;
    undecoded_.erase(0, mark->bytes.size());
  } else if (stated_encoding.empty()) {
    encoding_ = unmarked_encoding(undecoded_);
  } else {
    // Python and many editors spell it so, and iconv does not.
    encoding_ = fold_case(stated_encoding) == L"LATIN-1" ? "ISO-8859-1" : stated_encoding;
  }

  if (encoding_ == "UTF-8") {
    ONESEEK_TRY(reserve(undecoded_.size()));
    end_ = undecoded_.copy(text_.get(), undecoded_.size());
    return {};
  }
  iconv_t converter = iconv_open("UTF-8", encoding_.c_str());
  if (reinterpret_cast<intptr_t>(converter) == -1) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("--encoding {} is not known; `iconv --list` gives the names, such as "
                            "windows-1252",
                            encoding_));
  }
  converter_ = converter;
  code_unit_bytes_ = code_unit_bytes_of(encoding_);
  return decode();
}

Result<> TextInput::extend() {
  const size_t kept_bytes = end_ - begin_;
  std::memmove(text_.get(), text_.get() + begin_, kept_bytes);
  begin_ = 0;
  end_ = kept_bytes;
  while (!at_end_ && !full() && end_ <= 2 * kept_bytes) {
    if (converter_ != nullptr) {
      ONESEEK_TRY(read_undecoded());
      ONESEEK_TRY(decode());
      continue;
    }
    ONESEEK_TRY(reserve(kInputChunkBytes));
    const Result<size_t> got = read_some(text_.get() + end_, kInputChunkBytes);
    ONESEEK_TRY(got);
    end_ += *got;
  }
  return {};
}

Result<> TextInput::reserve(size_t more_bytes) {
  const size_t needed_bytes = end_ + more_bytes + kPaddingBytes;
  if (needed_bytes <= capacity_bytes_) return {};
  const size_t capacity_bytes = needed_bytes + needed_bytes / 8;
  char* grown = static_cast<char*>(std::realloc(text_.get(), capacity_bytes));
  if (grown == nullptr) {
    return fail(ErrorCode::limit_exceeded, fmt::format("no memory for a row of {}", name()));
  }
  std::ignore = text_.release();
  text_.reset(grown);
  capacity_bytes_ = capacity_bytes;
  return {};
}

Result<size_t> TextInput::read_some(char* out, size_t max_bytes) {
  Result<size_t> got = bytes_.read(out, max_bytes);
  at_end_ = got && *got == 0;
  return got;
}

Result<> TextInput::read_undecoded() {
  std::array<char, size_t{64} << 10> chunk;
  const Result<size_t> got = read_some(chunk.data(), chunk.size());
  ONESEEK_TRY(got);
  undecoded_.append(chunk.data(), *got);
  return {};
}

Result<> TextInput::decode() {
  char* in = undecoded_.data();
  size_t in_left = undecoded_.size();
  const auto convert = [&](char** from, size_t* from_left) {
    char* out = text_.get() + end_;
    size_t out_left = kInputChunkBytes;
    const bool stopped = iconv(converter_, from, from_left, &out, &out_left) == SIZE_MAX;
    end_ += kInputChunkBytes - out_left;
    return stopped ? errno : 0;
  };
  while (in_left > 0) {
    ONESEEK_TRY(reserve(kInputChunkBytes + 1));
    const int cause = convert(&in, &in_left);
    if (cause == 0 || cause == E2BIG) continue;
    if (cause == EINVAL && !at_end_) break;  // The rest of the character is yet to be read.
    text_.get()[end_++] = '\xFF';
    const size_t skipped = std::min(code_unit_bytes_, in_left);
    in += skipped;
    in_left -= skipped;
  }
  undecoded_.erase(0, undecoded_.size() - in_left);
  ONESEEK_TRY(reserve(kInputChunkBytes));
  // Some converters hold a letter back, in case an accent follows.
  if (at_end_) convert(nullptr, nullptr);
  return {};
}

}  // namespace oneseek::cli
