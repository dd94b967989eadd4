#include "client/cli/records/json_syntax.h"

#include <algorithm>
#include <charconv>
#include <cstdint>

#include "client/cli/records/text.h"

namespace oneseek::cli {
namespace {

constexpr std::string_view kJsonWordEnds = " \t\r\n,:[]{}\"";

/// Where the string that opens at `opening` stops: at its closing quote, a line end, or the end.
size_t json_string_stop(std::string_view text, size_t opening) {
  for (size_t at = opening + 1;; ++at) {
    at = find_line_end_or(text, at, '"');
    if (at == text.size() || text[at] != '"') return at;
    const size_t backslashes = at - 1 - text.find_last_not_of('\\', at - 1);
    if (backslashes % 2 == 0) return at;
  }
}

/// Each step is false once it has met a fault.
class JsonChecker {
 public:
  explicit JsonChecker(std::string_view text) : text_(text) {}

  std::optional<JsonFault> run() {
    if (value(0) && !rest().empty()) unexpected();
    return std::move(fault_);
  }

 private:
  bool value(int depth) {
    if (depth > kMaxJsonDepth) return fault(at_, "nesting more than 512 deep");
    if (rest().starts_with('"')) return string();
    if (take('[')) return items(']', depth);
    if (take('{')) return items('}', depth);
    const std::string_view word = rest().substr(0, rest().find_first_of(kJsonWordEnds));
    if (word != "true" && word != "false" && word != "null" && !is_json_number(word))
      return unexpected();
    at_ += word.size();
    return true;
  }

  bool items(char closing, int depth) {
    if (take(closing)) return true;
    for (;;) {
      if (closing == '}') {
        if (!rest().starts_with('"')) return unexpected();
        if (!string()) return false;
        if (!take(':')) return unexpected();
      }
      if (!value(depth + 1)) return false;
      if (take(closing)) return true;
      if (!take(',')) return unexpected();
      const size_t comma = at_ - 1;
      if (take(closing)) return fault(comma, "a comma after the last item");
    }
  }

  bool string() {
    const size_t opening = at_;
    const size_t stop = json_string_stop(text_, opening);
    if (stop == text_.size() || text_[stop] != '"')
      return fault(opening, "a string that is never closed");
    for (++at_; at_ < stop; ++at_) {
      if (static_cast<uint8_t>(text_[at_]) < 0x20)
        return fault(at_, "a tab or another control character inside a string");
      if (text_[at_] == '\\' && !escape()) return false;
    }
    at_ = stop + 1;
    return true;
  }

  /// Leaves `at_` on the escape's last byte.
  bool escape() {
    constexpr size_t kUnitBytes = 6;
    if (std::string_view(R"("\/bfnrt)").find(text_[at_ + 1]) != std::string_view::npos) {
      ++at_;
      return true;
    }
    const std::optional<uint16_t> unit = code_unit_at(at_);
    if (!unit) return fault(at_, "a backslash that starts no escape");
    const bool pair = *unit >> 10 == 0xD800 >> 10 &&
                      code_unit_at(at_ + kUnitBytes).value_or(0) >> 10 == 0xDC00 >> 10;
    if (!pair && *unit >> 11 == 0xD800 >> 11) return fault(at_, "half a surrogate pair");
    at_ += (pair ? 2 : 1) * kUnitBytes - 1;
    return true;
  }

  [[nodiscard]] std::optional<uint16_t> code_unit_at(size_t at) const {
    const std::string_view six = text_.substr(at, 6);
    uint16_t unit = 0;
    if (six.size() < 6 || !six.starts_with("\\u") ||
        std::from_chars(six.data() + 2, six.data() + 6, unit, 16).ptr != six.data() + 6) {
      return std::nullopt;
    }
    return unit;
  }

  bool unexpected() {
    const std::string_view here = rest();
    if (here.empty()) return fault(at_, "an end before all brackets are closed");
    if (here.starts_with("//") || here.starts_with("/*") || here.starts_with('#'))
      return fault(at_, "a comment");
    if (here.starts_with("```")) return fault(at_, "a Markdown code fence");
    if (here.starts_with('\'')) return fault(at_, "a string in single quotes");
    if (here.starts_with('"')) return fault(at_, "a string with no comma or colon before it");
    return fault(at_,
                 excerpt(here.substr(0, std::max<size_t>(here.find_first_of(kJsonWordEnds), 1))));
  }

  /// After any blanks, which it passes.
  std::string_view rest() {
    at_ = std::min(text_.find_first_not_of(kJsonBlanks, at_), text_.size());
    return text_.substr(at_);
  }

  bool take(char token) {
    const bool found = rest().starts_with(token);
    if (found) ++at_;
    return found;
  }

  bool fault(size_t offset, std::string what) {
    fault_ = {offset, std::move(what)};
    return false;
  }

  std::string_view text_;
  size_t at_ = 0;
  std::optional<JsonFault> fault_;
};

}  // namespace

bool is_json_number(std::string_view text) {
  const auto take = [&](std::string_view any_of) {
    const bool found = !text.empty() && any_of.find(text[0]) != std::string_view::npos;
    if (found) text.remove_prefix(1);
    return found;
  };
  const auto take_digits = [&] {
    const size_t before = text.size();
    while (take("0123456789")) {
    }
    return text.size() < before;
  };
  take("-");
  if (!take("0") && !take_digits()) return false;
  if (take(".") && !take_digits()) return false;
  if (take("eE")) {
    take("+-");
    if (!take_digits()) return false;
  }
  return text.empty();
}

std::optional<size_t> json_value_bytes(std::string_view text) {
  if (text.empty()) return std::nullopt;
  if (text[0] != '"' && text[0] != '[' && text[0] != '{') {
    const size_t end = text.find_first_of(kJsonWordEnds);
    return end == std::string_view::npos ? std::nullopt : std::optional(end);
  }
  size_t depth = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '"') {
      at = json_string_stop(text, at);
      if (at == text.size()) break;
      if (text[at] != '"') return at;
    } else if (text[at] == '[' || text[at] == '{') {
      ++depth;
    } else if (text[at] == ']' || text[at] == '}') {
      --depth;
    }
    if (depth == 0) return at + 1;
  }
  return std::nullopt;
}

std::optional<JsonFault> find_json_fault(std::string_view text) {
  return JsonChecker(text).run();
}

void append_minified(std::string& out, std::string_view json) {
  for (size_t at = 0; at < json.size(); ++at) {
    if (json[at] == '"') {
      const size_t stop = json_string_stop(json, at);
      out += json.substr(at, stop + 1 - at);
      at = stop;
    } else if (kJsonBlanks.find(json[at]) == std::string_view::npos) {
      out += json[at];
    }
  }
}

}  // namespace oneseek::cli
