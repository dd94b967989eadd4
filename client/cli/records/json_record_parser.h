#pragma once

#include <memory>
#include <string_view>

#include "client/cli/records/record_reader.h"

namespace oneseek::cli {

/// Takes records out of lines of JSON.
class JsonRecordParser {
 public:
  explicit JsonRecordParser(const ReadOptions& options);
  ~JsonRecordParser();

  /// `line` lies in a TextInput's window. The record lasts until the next call. An error says what
  /// is wrong with the line, but not which line it is.
  [[nodiscard]] Result<InputRecord> parse(std::string_view line);
  /// Whether the last record had a number in `db`, which did not count for want of a `type`.
  [[nodiscard]] bool passed_over_database() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace oneseek::cli
