#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

#include "server/commands/words.h"

namespace oneseek::server::commands {

/// The text of INFO, without the sections that were not asked for.
class InfoText {
 public:
  explicit InfoText(Words wanted) : wanted_(wanted) {}

  /// `name` is in lower case.
  void section(std::string_view name, std::string_view title, bool by_default = true) {
    showing_ = by_default && wanted_.empty();
    for (const std::string_view word : wanted_) {
      showing_ |= spells(word, name) || spells(word, "all") || spells(word, "everything") ||
                  (by_default && spells(word, "default"));
    }
    if (showing_) text_ += fmt::format("{}# {}\r\n", text_.empty() ? "" : "\r\n", title);
  }

  template <typename Value>
  void field(std::string_view name, const Value& value) {
    if (showing_) text_ += fmt::format("{}:{}\r\n", name, value);
  }

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  Words wanted_;
  bool showing_ = false;
  std::string text_;
};

}  // namespace oneseek::server::commands
