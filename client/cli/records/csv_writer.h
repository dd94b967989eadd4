#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"
#include "storage/collections/piece.h"

namespace oneseek::cli {

/// Writes strings as rows of a key and a value.
class CsvWriter {
 public:
  static constexpr std::string_view kHeader = "key,value";

  /// Unless `raw`, a cell that a spreadsheet would run as a formula gets an apostrophe before it.
  explicit CsvWriter(bool raw) : raw_(raw) {}

  /// With no line end. An error for a collection, and for bytes that are not text.
  [[nodiscard]] Result<> append(std::string& out, const storage::Piece& piece);
  /// What the rows so far have changed or left out.
  [[nodiscard]] std::vector<std::string> notes() const;

 private:
  void append_cell(std::string& out, std::string_view cell);

  bool raw_;
  uint64_t formulas_ = 0;
  uint64_t expiries_ = 0;
};

}  // namespace oneseek::cli
