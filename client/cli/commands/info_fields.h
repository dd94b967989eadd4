#pragma once

#include <cstdint>
#include <map>
#include <sstream>
#include <string>

#include "storage/base/decimal.h"

namespace oneseek::cli {

/// The fields in the text of INFO. One that is absent is empty, or zero.
class InfoFields {
 public:
  explicit InfoFields(const std::string& info) {
    std::istringstream lines(info);
    for (std::string line; std::getline(lines, line);) {
      if (line.ends_with('\r')) line.pop_back();
      const size_t colon = line.find(':');
      if (colon != std::string::npos) fields_[line.substr(0, colon)] = line.substr(colon + 1);
    }
  }

  [[nodiscard]] std::string text(const std::string& name) const {
    const auto found = fields_.find(name);
    return found == fields_.end() ? "" : found->second;
  }
  [[nodiscard]] int64_t number(const std::string& name) const {
    return storage::parse_integer(text(name)).value_or(0);
  }

 private:
  std::map<std::string, std::string> fields_;
};

}  // namespace oneseek::cli
