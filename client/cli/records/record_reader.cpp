#include "client/cli/records/record_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "client/cli/records/columns.h"
#include "client/cli/records/file_format.h"
#include "client/cli/records/json_record_parser.h"
#include "client/cli/records/row_splitter.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::string counted(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

/// A kind of row that is valid, but that the user may not have meant.
struct Oddity {
  std::string_view what;
  uint64_t rows = 0;
  uint64_t first_line = 0;

  void count_if(bool odd, uint64_t line) {
    if (odd && rows++ == 0) first_line = line;
  }
};

struct UnfinishedCollection {
  std::string key;
  uint32_t database;
  storage::Type type;
  uint64_t next_part;

  [[nodiscard]] bool goes_on_with(const InputRecord& record) const {
    return record.key == key && record.database == database && record.type == type &&
           record.part == next_part;
  }
};

bool is_padded(std::string_view text) {
  return text.starts_with(' ') || text.ends_with(' ');
}

/// One pass over a file, from its rows to the sink.
class RecordPass {
 public:
  RecordPass(TextInput& input, const ReadOptions& options, const RecordSink& sink)
      : input_(input), options_(options), sink_(sink) {}

  Result<ReadSummary> run(FileFormat format) {
    ONESEEK_TRY(format == FileFormat::lines   ? read_lines()
                : format == FileFormat::jsonl ? read_json_lines()
                                              : read_table(format == FileFormat::tsv));
    if (unfinished_) return missing_part("the file ends");
    if (input_.encoding() != "UTF-8") summary_.layout += ", from " + input_.encoding();
    for (const Oddity& oddity : {empty_keys_, empty_values_, padded_, stray_databases_}) {
      if (oddity.rows == 0) continue;
      summary_.notes.push_back(fmt::format("{} with {}, from line {}, kept as written",
                                           counted(oddity.rows, "row"), oddity.what,
                                           oddity.first_line));
    }
    return std::move(summary_);
  }

 private:
  Result<> read_lines() {
    summary_.layout = "one key a line";
    return for_each_row(first_line, [&](std::string_view row) -> Result<> {
      while (row.ends_with('\n') || row.ends_with('\r')) row.remove_suffix(1);
      padded_.count_if(is_padded(row), line_);
      return row.empty() ? Result<>() : accept({.key = row});
    });
  }

  Result<> read_json_lines() {
    summary_.layout = "JSON Lines";
    JsonRecordParser parser(options_);
    return for_each_row(first_line, [&](std::string_view row) -> Result<> {
      row = trim_blanks(row);
      if (row.empty()) return {};
      const Result<InputRecord> record = parser.parse(row);
      stray_databases_.count_if(record && parser.passed_over_database(), line_);
      return record ? accept(*record) : reject(record.error().message);
    });
  }

  Result<> read_table(bool tsv) {
    const Result<Columns> columns = find_columns(input_, options_, tsv);
    ONESEEK_TRY(columns);
    summary_.layout = columns->describe();
    line_ = columns->first_line;
    RowSplitter splitter(columns->separator);
    return for_each_row(
        [&](std::string_view text, bool last) { return splitter.split(text, last); },
        [&](std::string_view) {
          return splitter.empty_row() ? Result<>() : take_cells(splitter.cells(), *columns);
        });
  }

  Result<> take_cells(std::span<const std::string_view> cells, const Columns& columns) {
    if (cells.size() < columns.fewest_cells ||
        (cells.size() > columns.most_cells &&
         !std::ranges::all_of(cells.subspan(columns.most_cells), &std::string_view::empty))) {
      const bool by_default = options_.key.empty() && options_.value.empty();
      return reject(fmt::format("{}, but {} {}", counted(cells.size(), "cell"),
                                columns.header_line != 0 ? "the header has"
                                : by_default             ? "with no --key and --value a row has"
                                                         : "most rows have",
                                columns.most_cells));
    }
    InputRecord record{.key = cells[columns.key]};
    if (columns.value) {
      record.value = cells[*columns.value];
    } else if (!columns.json_names.empty()) {
      if (!make_json_row(cells, columns.json_names)) {
        return reject("as JSON the row is over the limit of 64 MiB", ErrorCode::limit_exceeded);
      }
      record.value = json_row_;
    }
    empty_keys_.count_if(record.key.empty(), line_);
    empty_values_.count_if(columns.value && record.value.empty(), line_);
    padded_.count_if(is_padded(record.key) || is_padded(record.value), line_);
    return accept(record);
  }

  /// A column with no name goes by its number, and is left out where it is empty.
  bool make_json_row(std::span<const std::string_view> cells, std::span<const std::string> names) {
    json_row_ = "{";
    for (size_t column = 0; column < std::min(cells.size(), names.size()); ++column) {
      if (names[column].empty() && cells[column].empty()) continue;
      if (json_row_.size() + json_string_bytes(cells[column]) > storage::kMaxValueBytes)
        return false;
      if (json_row_.size() > 1) json_row_ += ',';
      append_json_string(json_row_,
                         names[column].empty() ? std::to_string(column + 1) : names[column]);
      json_row_ += ':';
      append_json_string(json_row_, cells[column]);
    }
    json_row_ += '}';
    return true;
  }

  /// Calls `take` with each row that `find` delimits, if it is well formed and valid text.
  template <typename Find, typename Take>
  Result<> for_each_row(const Find& find, const Take& take) {
    while (!input_.window().empty() || !input_.at_end()) {
      const std::string_view text = input_.window();
      const RowExtent extent = find(text, input_.at_end() || input_.full());
      if (extent.bytes == 0) {
        ONESEEK_TRY(input_.extend());
        continue;
      }
      if (extent.bytes > kMaxRowBytes || (input_.full() && extent.bytes == text.size())) {
        ONESEEK_TRY(skip_long_row());
        continue;
      }
      const std::string_view row = text.substr(0, extent.bytes);
      if (!is_utf8(row)) {
        ONESEEK_TRY(reject_encoding(row));
      } else {
        ONESEEK_TRY(extent.fault.empty() ? take(row) : reject(extent.fault));
      }
      input_.consume(extent.bytes);
      line_ += extent.lines;
    }
    return {};
  }

  Result<> skip_long_row() {
    ONESEEK_TRY(reject(fmt::format("the row is over the limit of {} MiB, where a value may have 64 "
                                   "MiB",
                                   kMaxRowBytes >> 20),
                       ErrorCode::limit_exceeded));
    ++line_;
    while (true) {
      const std::string_view text = input_.window();
      if (const size_t bytes = first_line(text, input_.at_end()).bytes;
          bytes > 0 || input_.at_end()) {
        input_.consume(bytes);
        return {};
      }
      input_.consume(find_line_end(text));
      ONESEEK_TRY(input_.extend());
    }
  }

  Result<> accept(InputRecord record) {
    if (record.key.size() > storage::kMaxKeyBytes) {
      return reject(fmt::format("a key of {} bytes is over the limit of 64 KiB", record.key.size()),
                    ErrorCode::limit_exceeded);
    }
    if (unfinished_ && !unfinished_->goes_on_with(record)) return missing_part("another row comes");
    if (!unfinished_ && record.part > 0) {
      return reject(fmt::format("this is part {} of {}, but the row before is not part {}",
                                record.part + 1, excerpt(record.key), record.part));
    }
    if (record.type == storage::Type::string && record.value.size() > storage::kMaxValueBytes) {
      return reject(
          fmt::format("a value of {} bytes is over the limit of 64 MiB", record.value.size()),
          ErrorCode::limit_exceeded);
    }
    unfinished_.reset();
    if (record.more)
      unfinished_ = {std::string(record.key), record.database, record.type, record.part + 1};
    if (record.part > 0) ++summary_.later_parts;
    if (options_.database) ONESEEK_TRY(redirect(record, *options_.database));
    if (summary_.rows++ == 0) {
      summary_.first_record = excerpt(record.key);
      if (record.type != storage::Type::string) {
        summary_.first_record += fmt::format(", a {}", name_of(record.type));
      } else if (!options_.keys_only) {
        summary_.first_record += " = " + excerpt(record.value);
      }
    }
    return sink_(record);
  }

  /// Even --skip-bad does not pass this over, since it would leave a shorter collection.
  [[nodiscard]] tl::unexpected<Error> missing_part(std::string_view instead) const {
    return fail(ErrorCode::invalid_argument,
                fmt::format("{} line {}: {} where part {} of {} is due; keep all the lines of a "
                            "collection, in their order",
                            input_.name(), line_, instead, unfinished_->next_part + 1,
                            excerpt(unfinished_->key)));
  }

  /// Several databases must not become one, where their keys would replace each other.
  Result<> redirect(InputRecord& record, uint32_t database) {
    if (summary_.rows == 0) first_database_ = record.database;
    if (record.database != first_database_) {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("{} line {}: --db would mix databases {} and {}; drop it, or export "
                              "only one of them",
                              input_.name(), line_, first_database_, record.database));
    }
    record.database = database;
    return {};
  }

  Result<> reject(std::string_view fault, ErrorCode code = ErrorCode::invalid_argument) {
    return reject_line(line_, fault, code, "; fix the row or pass --skip-bad");
  }

  Result<> reject_encoding(std::string_view row) {
    uint64_t line = line_;
    for (size_t bytes = 0; is_utf8(row.substr(0, bytes = first_line(row, true).bytes)); ++line) {
      row.remove_prefix(bytes);
    }
    return reject_line(line, encoding_fault(input_), ErrorCode::invalid_argument, "");
  }

  Result<> reject_line(uint64_t line, std::string_view fault, ErrorCode code,
                       std::string_view advice) {
    if (options_.skip_bad && summary_.skipped_rows++ > 0) return {};
    std::string message = fmt::format("{} line {}: {}", input_.name(), line, fault);
    if (!options_.skip_bad) return fail(code, message.append(advice));
    summary_.first_skipped = std::move(message);
    return {};
  }

  TextInput& input_;
  const ReadOptions& options_;
  const RecordSink& sink_;
  ReadSummary summary_;
  uint64_t line_ = 1;
  uint32_t first_database_ = 0;
  std::optional<UnfinishedCollection> unfinished_;
  std::string json_row_;
  Oddity empty_keys_{"an empty key"};
  Oddity empty_values_{"an empty value"};
  Oddity padded_{"a space before or after the key or value"};
  Oddity stray_databases_{R"(a db that chooses no database without "type":"string")"};
};

Result<ReadSummary> read_text(ByteInput& bytes, const ReadOptions& options,
                              const RecordSink& sink) {
  const auto input = TextInput::open(bytes, options.encoding);
  ONESEEK_TRY(input);
  const Result<FileFormat> format = find_format(options, **input);
  ONESEEK_TRY(format);
  return RecordPass(**input, options, sink).run(*format);
}

/// One pass over an input of any format.
Result<ReadSummary> read_once(ByteInput& bytes, const ReadOptions& options,
                              const RecordSink& sink) {
  Result<ReadSummary> summary = read_text(bytes, options, sink);
  if (summary && !bytes.packing().empty()) summary->layout += ", unpacked from " + bytes.packing();
  return summary;
}

}  // namespace

Result<ReadSummary> read_records(const ReadOptions& options, const RecordSink& sink) {
  Result<ByteInput> bytes = ByteInput::open(options.path);
  ONESEEK_TRY(bytes);
  return read_once(*bytes, options, sink);
}

Result<ReadSummary> read_checked_records(const ReadOptions& options, const RecordSink& sink,
                                         const RecordSink& preview) {
  Result<ByteInput> bytes = ByteInput::open(options.path);
  ONESEEK_TRY(bytes);
  // --skip-bad passes over no damage to packed data, whose checksum comes last.
  if (bytes->can_rewind() && (!options.skip_bad || !bytes->packing().empty())) {
    ONESEEK_TRY(read_once(*bytes, options, preview));
    ONESEEK_TRY(bytes->rewind());
  }
  return read_once(*bytes, options, sink);
}

std::string format_summary(const ReadSummary& summary) {
  std::string text = fmt::format("read {} ({})\n", counted(summary.rows, "row"), summary.layout);
  if (summary.rows > 0) text += fmt::format("first record: {}\n", summary.first_record);
  for (const std::string& note : summary.notes) text += fmt::format("note: {}\n", note);
  if (summary.skipped_rows > 0) {
    text += fmt::format("skipped {}; the first is {}\n", counted(summary.skipped_rows, "bad row"),
                        summary.first_skipped);
  }
  return text;
}

}  // namespace oneseek::cli
