#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "client/cli/records/record_reader.h"
#include "client/cli/records/row_splitter.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

/// A kind of row that is valid, but that the user may not have meant.
struct Oddity {
  std::string_view what;
  std::string_view outcome;
};

inline constexpr Oddity kPaddedRow{"a space before or after the key or value",
                                   "kept as written; --trim cuts such spaces"};

/// What the readers of all text formats share: they find rows, and accept or reject each here. It
/// gives the good ones to the sink, and keeps the summary.
class RowIntake {
 public:
  RowIntake(TextInput& input, const ReadOptions& options, const RecordSink& sink)
      : input_(input), options_(options), sink_(sink) {}

  [[nodiscard]] TextInput& input() const { return input_; }
  [[nodiscard]] const ReadOptions& options() const { return options_; }
  [[nodiscard]] ReadSummary& summary() { return summary_; }
  /// Where the current row starts.
  [[nodiscard]] uint64_t line() const { return line_; }
  void set_line(uint64_t line) { line_ = line; }

  /// Calls `take` with each row that `find` delimits, if it is well formed and valid text.
  template <typename Find, typename Take>
  [[nodiscard]] Result<> for_each_row(const Find& find, const Take& take);

  [[nodiscard]] Result<> accept(InputRecord record);
  /// An error, unless --skip-bad was given.
  [[nodiscard]] Result<> reject(std::string_view fault,
                                ErrorCode code = ErrorCode::invalid_argument);
  [[nodiscard]] Result<> reject_encoding(std::string_view row);
  /// An error that --skip-bad does not pass over.
  [[nodiscard]] tl::unexpected<Error> stop(std::string_view fault) const;

  /// Counts the current row for a note. `oddity` is a constant.
  void count_if(bool odd, const Oddity& oddity) {
    if (odd) count(oddity);
  }

  [[nodiscard]] Result<ReadSummary> finish();

 private:
  struct Tally {
    const Oddity* oddity;
    uint64_t first_line;
    uint64_t rows;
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

  void count(const Oddity& oddity);
  [[nodiscard]] Result<> skip_long_row();
  [[nodiscard]] tl::unexpected<Error> missing_part(std::string_view instead) const;
  [[nodiscard]] Result<> redirect(InputRecord& record, uint32_t database);
  [[nodiscard]] Result<> reject_line(uint64_t line, std::string_view fault, ErrorCode code,
                                     std::string_view advice);

  TextInput& input_;
  const ReadOptions& options_;
  const RecordSink& sink_;
  ReadSummary summary_;
  uint64_t line_ = 1;
  uint32_t first_database_ = 0;
  std::optional<UnfinishedCollection> unfinished_;
  std::vector<Tally> tallies_;
};

template <typename Find, typename Take>
Result<> RowIntake::for_each_row(const Find& find, const Take& take) {
  while (!input_.window().empty() || !input_.at_end()) {
    const std::string_view text = input_.window();
    if (text.starts_with(kUtf8Mark)) {  // Where `cat` has joined two files.
      input_.consume(kUtf8Mark.size());
      continue;
    }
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
      ONESEEK_TRY(extent.fault.empty() ? take(row, extent.lines) : reject(extent.fault));
    }
    input_.consume(extent.bytes);
    line_ += extent.lines;
  }
  return {};
}

}  // namespace oneseek::cli
