#include "client/cli/records/row_intake.h"

#include <fmt/format.h>

#include <algorithm>

#include "client/cli/records/columns.h"

namespace oneseek::cli {

Result<> RowIntake::accept(InputRecord record) {
  if (const size_t bytes = options_.prefix.size() + record.key.size();
      bytes > storage::kMaxKeyBytes) {
    return reject(fmt::format("a key of {} bytes is over the limit of 64 KiB", bytes),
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
  ++summary_.rows;
  return sink_(record);
}

Result<> RowIntake::reject(std::string_view fault, ErrorCode code) {
  return reject_line(line_, fault, code, "; fix the row or pass --skip-bad");
}

Result<> RowIntake::reject_encoding(std::string_view row) {
  uint64_t line = line_;
  for (size_t bytes = 0; is_utf8(row.substr(0, bytes = first_line(row, true).bytes)); ++line) {
    row.remove_prefix(bytes);
  }
  return reject_line(line, encoding_fault(input_), ErrorCode::invalid_argument, "");
}

tl::unexpected<Error> RowIntake::stop(std::string_view fault) const {
  return fail(ErrorCode::invalid_argument,
              fmt::format("{} line {}: {}", input_.name(), line_, fault));
}

Result<ReadSummary> RowIntake::finish() {
  if (unfinished_) return missing_part("the file ends");
  if (input_.encoding() != "UTF-8") summary_.layout += ", from " + input_.encoding();
  for (const auto& [oddity, line, rows] : tallies_) {
    summary_.notes.push_back(fmt::format("{} with {}, from line {}, {}", counted(rows, "row"),
                                         oddity->what, line, oddity->outcome));
  }
  return std::move(summary_);
}

void RowIntake::count(const Oddity& oddity) {
  const auto tally = std::ranges::find(tallies_, &oddity, &Tally::oddity);
  if (tally == tallies_.end()) {
    tallies_.push_back({&oddity, line_, 1});
  } else {
    ++tally->rows;
  }
}

Result<> RowIntake::skip_long_row() {
  ONESEEK_TRY(
      reject(fmt::format("the row is over the limit of {} MiB, where a value may have 64 MiB",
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

/// To skip it would leave a shorter collection.
tl::unexpected<Error> RowIntake::missing_part(std::string_view instead) const {
  return stop(fmt::format(
      "{} where part {} of {} is due; keep all the lines of a collection, in their order", instead,
      unfinished_->next_part + 1, excerpt(unfinished_->key)));
}

/// Several databases must not become one, where their keys would replace each other.
Result<> RowIntake::redirect(InputRecord& record, uint32_t database) {
  if (summary_.rows == 0) first_database_ = record.database;
  if (record.database != first_database_) {
    return stop(
        fmt::format("--db would mix databases {} and {}; drop it, or export only one of them",
                    first_database_, record.database));
  }
  record.database = database;
  return {};
}

Result<> RowIntake::reject_line(uint64_t line, std::string_view fault, ErrorCode code,
                                std::string_view advice) {
  if (options_.skip_bad && summary_.skipped_rows++ > 0) return {};
  std::string message = fmt::format("{} line {}: {}", input_.name(), line, fault);
  if (!options_.skip_bad) return fail(code, message.append(advice));
  summary_.first_skipped = std::move(message);
  return {};
}

}  // namespace oneseek::cli
