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

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace oneseek::cli
