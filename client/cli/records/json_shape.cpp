#include "client/cli/records/json_shape.h"

#include <algorithm>
#include <cctype>
#include <set>

#include "client/cli/records/json_syntax.h"
#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::string_view after_json_blanks(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(kJsonBlanks), text.size()));
}

/// What the top level of the first object shows.
struct FirstObject {
  /// No record has this many fields before its key and its value.
  static constexpr size_t kManyFields = 1000;
  enum class End { closed, malformed, text_ran_out, many_fields };

  /// `text` starts with the opening brace.
  explicit FirstObject(std::string_view text) : rest(text.substr(1)) {
    end = scan();
    const std::string_view scanned = text.substr(0, text.size() - rest.size());
    spans_lines = find_line_end(scanned) < scanned.size();
    valid_over_lines = spans_lines && end == End::closed && !find_json_fault(scanned);
  }

  End scan() {
    for (size_t fields = 0; fields < kManyFields; ++fields) {
      if (take('}')) return End::closed;
      if (fields > 0 && !take(',')) return stuck();
      if (take('}')) return End::closed;
      const std::optional<std::string_view> name = take_value();
      if (!name) return End::text_ran_out;
      if (!take(':')) return stuck();
      note(*name);
      if (!take_value()) return End::text_ran_out;
    }
    return End::many_fields;
  }

  void note(std::string_view name) {
    static const std::set<std::string_view> of_exports = {
        R"("db")", R"("type")", R"("expires_at_ms")", R"("part")", R"("more")"};
    if (name == R"("key")" || name == R"("key_base64")") {
      has_key = true;
    } else if (name == R"("value")" || name == R"("value_base64")" || name == R"("elements")") {
      has_value = true;
    } else if (!of_exports.contains(name)) {
      has_others = true;
    }
  }

  [[nodiscard]] End stuck() const { return rest.empty() ? End::text_ran_out : End::malformed; }

  bool take(char token) {
    rest = after_json_blanks(rest);
    const bool found = rest.starts_with(token);
    if (found) rest.remove_prefix(1);
    return found;
  }

  std::optional<std::string_view> take_value() {
    rest = after_json_blanks(rest);
    const std::optional<size_t> bytes = json_value_bytes(rest);
    if (!bytes) return std::nullopt;
    return std::exchange(rest, rest.substr(*bytes)).substr(0, *bytes);
  }

  std::string_view rest;
  End end;
  bool has_key = false;
  bool has_value = false;
  bool has_others = false;
  bool spans_lines = false;
  bool valid_over_lines = false;
};

JsonShape shape_that_starts_with(const FirstObject& first, std::string_view text, bool at_end,
                                 const ReadOptions& options, FileFormat format) {
  using enum FirstObject::End;
  using enum JsonShape::Kind;
  const bool indented = trim_blanks(text.substr(0, find_line_end(text))) == "{";
  const bool alone = first.end == closed && after_json_blanks(first.rest).empty();
  const bool may_map = format == FileFormat::json && options.key.empty() && options.value.empty();
  const bool is_record = first.has_key && (first.has_value || options.keys_only);
  if (may_map && !is_record) {
    const bool is_long = first.end == many_fields || (first.end == text_ran_out && !at_end);
    const bool is_broken = first.end != closed && first.spans_lines && !first.has_key;
    if (alone || is_long || is_broken) return {mapping};
  }
  return {indented || first.valid_over_lines ? values : lines,
          may_map && is_record && first.has_others && (alone || first.end == many_fields)};
}

}  // namespace

Result<JsonShape> find_json_shape(TextInput& input, const ReadOptions& options, FileFormat format) {
  if (format == FileFormat::object) return JsonShape{JsonShape::Kind::mapping};
  for (;;) {
    const std::string_view text = after_json_blanks(input.window());
    const bool last = input.at_end() || input.full();
    if (text.starts_with('[')) {
      // Such as "[INFO] started" above the records, for --skip-bad to pass over.
      const bool is_log_line = text.size() > 1 && std::isalnum(static_cast<uint8_t>(text[1])) != 0;
      return JsonShape{is_log_line ? JsonShape::Kind::lines : JsonShape::Kind::values};
    }
    if (text.starts_with('{')) {
      const FirstObject first(text);
      const bool undecided =
          first.end == FirstObject::End::text_ran_out ||
          (first.end == FirstObject::End::closed && after_json_blanks(first.rest).empty());
      if (last || !undecided)
        return shape_that_starts_with(first, text, input.at_end(), options, format);
    } else if (last || !text.empty()) {
      return JsonShape{JsonShape::Kind::lines};
    }
    ONESEEK_TRY(input.extend());
  }
}

}  // namespace oneseek::cli
