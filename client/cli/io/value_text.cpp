#include "client/cli/io/value_text.h"

#include <fmt/format.h>

#include <cmath>
#include <sstream>

#include "client/cli/io/terminal.h"
#include "client/cli/records/base64.h"
#include "client/cli/records/text.h"

namespace oneseek::cli {
namespace {

using Type = Value::Type;

/// The text of a type that holds no bytes, which is also its JSON.
std::optional<std::string> literal_of(const Value& value) {
  if (value.type == Type::integer) return std::to_string(value.number);
  if (value.type == Type::boolean) return value.number != 0 ? "true" : "false";
  if (value.type == Type::real && std::isfinite(value.real)) return fmt::to_string(value.real);
  return std::nullopt;
}

bool is_collection(const Value& value) {
  return value.type == Type::array || value.type == Type::set || value.type == Type::map;
}

void append_lines(std::string& out, const Value& value) {
  if (is_collection(value)) {
    for (const Value& element : value.elements) append_lines(out, element);
  } else if (value.type == Type::verbatim) {
    std::istringstream lines(value.text);
    for (std::string line; std::getline(lines, line);) {
      if (line.ends_with('\r')) line.pop_back();
      out += shown(line) + '\n';
    }
  } else {
    if (value.type == Type::error) out += "(error) ";
    out += literal_of(value).value_or(shown(value.text)) + '\n';
  }
}

void append_json_bytes(std::string& out, std::string_view bytes) {
  if (is_utf8(bytes)) return append_json_string(out, bytes);
  out += R"({"base64":")";
  append_base64(out, bytes);
  out += "\"}";
}

bool fits_json_object(const Value& value) {
  if (value.type != Type::map) return false;
  for (size_t at = 0; at < value.elements.size(); at += 2) {
    const Value& key = value.elements[at];
    if ((key.type != Type::string && key.type != Type::status) || !is_utf8(key.text)) return false;
  }
  return true;
}

void append_json(std::string& out, const Value& value) {
  if (is_collection(value)) {
    const bool is_object = fits_json_object(value);
    out += is_object ? '{' : '[';
    for (size_t at = 0; at < value.elements.size(); ++at) {
      if (at != 0) out += is_object && at % 2 == 1 ? ':' : ',';
      append_json(out, value.elements[at]);
    }
    out += is_object ? '}' : ']';
  } else if (value.type == Type::nil) {
    out += "null";
  } else if (const std::optional<std::string> literal = literal_of(value)) {
    out += *literal;
  } else if (value.type == Type::error) {
    out += R"({"error":)";
    append_json_bytes(out, value.text);
    out += '}';
  } else {
    append_json_bytes(out, value.text);
  }
}

}  // namespace

std::string lines_of(const Value& value) {
  std::string lines;
  append_lines(lines, value);
  return lines;
}

std::string json_line_of(const Value& value) {
  std::string line;
  append_json(line, value);
  line += '\n';
  return output_is_terminal() ? escaped_json(line) : line;
}

}  // namespace oneseek::cli
