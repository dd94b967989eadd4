#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"
#include "storage/collections/piece.h"

namespace oneseek::cli {

/// The options that `import` and `build` share, as typed; the reader checks them. Empty means that
/// the option was not given.
struct ReadOptions {
  std::string path;        ///< `-` is standard input.
  std::string format;      ///< --format csv|tsv|json|jsonl|object|lines|rdb
  std::string key;         ///< --key: a column's name or number, or a JSON field
  std::string value;       ///< --value: the same
  std::string separator;   ///< --separator: one character, or `tab`
  std::string encoding;    ///< --encoding: any name that iconv knows
  bool header = false;     ///< --header: the first row holds names, though columns go by number
  bool skip_bad = false;   ///< --skip-bad: count bad rows and go on
  bool keys_only = false;  ///< For fingerprints: a row needs no value, and the sink may get none.
  /// --db: where every record goes. A file that has several databases is then refused.
  std::optional<uint32_t> database;
  bool no_quotes = false;  ///< --no-quotes: in a table, a quote is plain text
  bool trim = false;       ///< --trim: cut the spaces around each cell, line or JSON string
  std::string prefix;      ///< --prefix: goes before each key
  /// From --ttl, or zero. A record that has an earlier expiry keeps that.
  int64_t expires_at_ms = 0;
};

/// Its bytes last until the sink returns. A key and a string are within the store's limits.
struct InputRecord {
  std::string_view key;
  std::string_view value;
  int64_t expires_at_ms = 0;  ///< Zero for none. It may be in the past.
  uint32_t database = 0;
  storage::Type type = storage::Type::string;  ///< This and the next two are as in a Piece.
  uint64_t part = 0;
  bool more = false;

  [[nodiscard]] storage::Piece piece() const {
    return {key, value, expires_at_ms, type, part, more};
  }
};

struct ReadSummary {
  uint64_t rows = 0;          ///< Given to the sink, repeated keys too.
  uint64_t later_parts = 0;   ///< Those of them that go on with the collection before.
  uint64_t skipped_rows = 0;  ///< Bad rows, under --skip-bad.
  std::string first_skipped;  ///< What was wrong with the first of them.
  std::string first_record;   ///< Shortened, and safe to print on a terminal.
  std::string layout;         ///< How the file was understood: separator, header, encoding.
  bool blank = false;         ///< The file held nothing at all, not even a header.
  /// How the file may have been misread, as by taking totals or units for data.
  std::vector<std::string> notes;
  std::string_view unit = "row";     ///< What `rows` counts. In a dump, it counts keys.
  std::vector<std::string> tallies;  ///< More lines of counts.
};

using RecordSink = std::function<Result<>(const InputRecord& record)>;

/// Gives the file's records to `sink` in order, in bounded memory. Stops at the sink's first error,
/// or at the first bad row, with a message that names its line.
[[nodiscard]] Result<ReadSummary> read_records(const ReadOptions& options, const RecordSink& sink);

/// The same for a sink that cannot take anything back: a regular file is first read through once,
/// so that a bad row is reported before the sink sees any record. That pass goes to `preview`.
[[nodiscard]] Result<ReadSummary> read_checked_records(
    const ReadOptions& options, const RecordSink& sink,
    const RecordSink& preview = [](const InputRecord&) { return Result<>(); });

/// Lines for standard error, each with its newline: the rows read and skipped, and the first
/// record.
[[nodiscard]] std::string format_summary(const ReadSummary& summary);

}  // namespace oneseek::cli
