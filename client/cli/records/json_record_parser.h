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

  /// `line` has TextInput::kPaddingBytes behind it. The record lasts until the next call. An error
  /// says what is wrong with the line, but not which line it is.
  [[nodiscard]] Result<InputRecord> parse(std::string_view line);
  /// Whether each object is its own value, as with --key alone if the first has no field `value`.
  [[nodiscard]] bool takes_whole_objects() const;
  /// Whether the last record was taken whole, though it has that field.
  [[nodiscard]] bool passed_over_value() const;
  /// Whether the last record had a number in `db`, which did not count for want of a `type`.
  [[nodiscard]] bool passed_over_database() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace oneseek::cli
