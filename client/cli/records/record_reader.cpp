#include "client/cli/records/record_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "client/cli/records/byte_input.h"
#include "client/cli/records/dump_records.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_formats.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

Result<ReadSummary> read_text(ByteInput& bytes, const ReadOptions& options,
                              const RecordSink& sink) {
  const auto input = TextInput::open(bytes, options.encoding);
  ONESEEK_TRY(input);
  RowIntake intake(**input, options, sink);
  intake.summary().blank = (*input)->at_end() && trim_blanks((*input)->window()).empty();
  const Result<FileFormat> format = find_format(options, **input, intake.summary().notes);
  ONESEEK_TRY(format);
  const bool table = format == FileFormat::csv || format == FileFormat::tsv;
  ONESEEK_TRY(table                         ? read_table(intake, format == FileFormat::tsv)
              : format == FileFormat::lines ? read_key_list(intake)
                                            : read_json(intake, *format));
  return intake.finish();
}

/// Applies --prefix and --ttl. `key` is room for the new key.
Result<> adjust(InputRecord& record, const ReadOptions& options, std::string& key) {
  if (options.expires_at_ms != 0 &&
      (record.expires_at_ms == 0 || record.expires_at_ms > options.expires_at_ms)) {
    record.expires_at_ms = options.expires_at_ms;
  }
  if (options.prefix.empty()) return {};
  record.key = key.assign(options.prefix).append(record.key);
  if (key.size() <= storage::kMaxKeyBytes) return {};
  return fail(ErrorCode::limit_exceeded,
              fmt::format("with --prefix, the key {} is over the limit of 64 KiB", excerpt(key)));
}

std::string shown_record(const InputRecord& record, bool keys_only) {
  if (record.type != storage::Type::string)
    return fmt::format("{}, a {}", excerpt(record.key), name_of(record.type));
  return keys_only ? excerpt(record.key) : excerpt(record.key) + " = " + excerpt(record.value);
}

/// One pass over an input of any format.
Result<ReadSummary> read_once(ByteInput& bytes, const ReadOptions& options,
                              const RecordSink& final_sink) {
  std::string first_record;
  std::string key;
  const RecordSink sink = [&](InputRecord record) -> Result<> {
    ONESEEK_TRY(adjust(record, options, key));
    if (first_record.empty()) first_record = shown_record(record, options.keys_only);
    return final_sink(record);
  };
  const Result<bool> dump = is_dump(bytes, options);
  ONESEEK_TRY(dump);
  Result<ReadSummary> summary = (*dump ? read_dump_records : read_text)(bytes, options, sink);
  ONESEEK_TRY(summary);
  summary->first_record = std::move(first_record);
  if (!bytes.packing().empty()) summary->layout += ", unpacked from " + bytes.packing();
  if (summary->rows == 0) summary->notes.push_back(bytes.name() + " holds no records");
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
  const Result<bool> dump = is_dump(*bytes, options);
  ONESEEK_TRY(dump);
  if (*dump) ONESEEK_TRY(bytes->keep_for_rewind());
  // --skip-bad passes over no damage to a dump or to packed data, whose checksum comes last.
  if (bytes->can_rewind() && (!options.skip_bad || *dump || !bytes->packing().empty())) {
    ONESEEK_TRY(read_once(*bytes, options, preview));
    ONESEEK_TRY(bytes->rewind());
  }
  return read_once(*bytes, options, sink);
}

std::string format_summary(const ReadSummary& summary) {
  std::string text =
      fmt::format("read {} ({})\n", counted(summary.rows, summary.unit), summary.layout);
  if (summary.rows > 0) text += fmt::format("first record: {}\n", summary.first_record);
  for (const std::string& tally : summary.tallies) text += tally + "\n";
  for (const std::string& note : summary.notes) text += fmt::format("note: {}\n", note);
  if (summary.skipped_rows > 0) {
    text += fmt::format("skipped {}; the first is {}\n", counted(summary.skipped_rows, "bad row"),
                        summary.first_skipped);
  }
  return text;
}

}  // namespace oneseek::cli
