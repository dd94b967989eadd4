#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "oneseek/result.h"

namespace oneseek::cli {

// The rows of a collection's piece as JSON: an array of elements. An element is an array of words,
// or its only word. A word is a string, or {"base64": "..."}; a number is read as it is written.

/// False if `value` is not that of a piece.
[[nodiscard]] bool append_json_elements(std::string& out, std::string_view value);

class JsonElementsParser {
 public:
  JsonElementsParser();
  ~JsonElementsParser();

  /// The value of a piece, which lasts until the next call. `json` is valid, and lies in a
  /// TextInput's window. Each element must have `words`, unless that is zero.
  [[nodiscard]] Result<std::string_view> parse(std::string_view json, size_t words);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace oneseek::cli
