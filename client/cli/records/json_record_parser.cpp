#include "client/cli/records/json_record_parser.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "client/cli/records/base64.h"
#include "client/cli/records/json_elements.h"
#include "client/cli/records/json_syntax.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

namespace ondemand = simdjson::ondemand;

static_assert(TextInput::kPaddingBytes >= simdjson::SIMDJSON_PADDING);

/// Checks a value, which simdjson leaves to whoever asks for its parts. Gives a string's text, and
/// anything else as it is written; nothing if the value is malformed.
std::optional<std::string_view> read_json_value(ondemand::value value, ondemand::document& document,
                                                int depth) {
  const std::string_view token = value.raw_json_token();
  if (token.empty() || depth > kMaxJsonDepth) return {};
  std::string_view text;
  if (token[0] == '"') {
    if (value.get_string().get(text)) return {};
    return text;
  }
  if (token[0] == '{') {
    ondemand::object object;
    if (value.get_object().get(object)) return {};
    for (auto field : object) {
      ondemand::value inner;
      if (field.unescaped_key().get(text) || field.value().get(inner) ||
          !read_json_value(inner, document, depth + 1)) {
        return {};
      }
    }
  } else if (token[0] == '[') {
    ondemand::array array;
    if (value.get_array().get(array)) return {};
    for (auto element : array) {
      ondemand::value inner;
      if (element.get(inner) || !read_json_value(inner, document, depth + 1)) return {};
    }
  } else {
    text = trim_blanks(token);
    if (text == "true" || text == "false" || text == "null" || is_json_number(text)) return text;
    return {};
  }
  const char* next_token = nullptr;
  if (document.current_location().get(next_token)) return {};
  return trim_blanks({token.data(), next_token});
}

tl::unexpected<Error> bad_json_row(std::string why) {
  return fail(ErrorCode::invalid_argument, std::move(why));
}

/// The key or the value: in a field of its own name, or in base64 in another.
struct JsonField {
  JsonField(const std::string& stated, std::string_view usual)
      : option(usual), name(stated.empty() ? usual : stated), base64_name(name + "_base64") {}

  void offer(std::string_view field, std::string_view content, bool content_is_null) {
    if (field == name) text = content;
    if (field == base64_name) base64 = content;
    if (field == name || field == base64_name) is_null = content_is_null;
  }

  [[nodiscard]] bool found() const { return text || base64; }

  Result<std::string_view> bytes() {
    if (text && base64) {
      return bad_json_row(
          fmt::format("it has both {} and {}", excerpt(name), excerpt(base64_name)));
    }
    if (text) return *text;
    if (!base64) {
      return bad_json_row(fmt::format("no field {} (--{} names another)", excerpt(name), option));
    }
    if (!decode_base64(*base64, decoded)) {
      return bad_json_row(fmt::format("{} is not base64", excerpt(base64_name)));
    }
    return decoded;
  }

  std::string_view option;
  std::string name;
  std::string base64_name;
  std::optional<std::string_view> text;
  std::optional<std::string_view> base64;
  bool is_null = false;
  std::string decoded;
};

template <typename Number>
std::optional<Number> whole_number(std::string_view text) {
  Number number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
  return number;
}

Result<int64_t> parse_expiry(std::string_view text) {
  if (text == "null") return 0;
  if (const auto at_ms = whole_number<int64_t>(text); at_ms >= 0) return *at_ms;
  return bad_json_row(fmt::format(
      "expires_at_ms is {}, not a whole number of milliseconds since 1970", excerpt(text)));
}

std::optional<storage::Type> type_named(std::string_view name) {
  using enum storage::Type;
  for (const storage::Type type : {string, hash, set, list, sorted_set, stream}) {
    if (name == name_of(type)) return type;
  }
  return std::nullopt;
}

/// Zero if that varies. A bad element is then found only when it is stored.
size_t words_in_element(storage::Type type) {
  using enum storage::Type;
  return type == stream ? 0 : type == hash || type == sorted_set ? 2 : 1;
}

/// The fields that an export adds to `key` and `value`. Other programs' files use these names too,
/// so one of Redis's types counts only with a number in `db`, or with `elements`.
struct ExportFields {
  std::string_view database;
  std::optional<storage::Type> type;
  std::optional<std::string_view> elements;  ///< Empty if they are no array.
  std::string_view part = "1";
  std::string_view more = "false";

  void offer(std::string_view name, std::string_view text, bool is_array) {
    if (name == "db") database = text;
    if (name == "type") type = type_named(text);
    if (name == "elements") elements = is_array ? text : text.substr(0, 0);
    if (name == "part") part = text;
    if (name == "more") more = text;
  }

  [[nodiscard]] bool count() const {
    return type && (is_json_number(database) || (elements && is_collection(*type)));
  }

  [[nodiscard]] Result<> fill(InputRecord& record) const {
    if (!count()) return {};
    record.type = *type;
    record.database = database.empty() ? 0 : whole_number<uint32_t>(database).value_or(UINT32_MAX);
    if (record.database >= storage::kMaxDatabases) {
      return bad_json_row(fmt::format("db is {}, not a whole number from 0 to {}",
                                      excerpt(database), storage::kMaxDatabases - 1));
    }
    if (record.type == storage::Type::string) return {};
    if (!elements)
      return bad_json_row(fmt::format("a {} needs the field \"elements\"", name_of(record.type)));
    const uint64_t ordinal = whole_number<uint64_t>(part).value_or(0);
    if (ordinal == 0)
      return bad_json_row(fmt::format("part is {}, not a whole number from 1", excerpt(part)));
    if (more != "true" && more != "false")
      return bad_json_row(fmt::format("more is {}, not true or false", excerpt(more)));
    record.part = ordinal - 1;
    record.more = more == "true";
    return {};
  }
};

}  // namespace

struct JsonRecordParser::State {
  JsonField key;
  JsonField value;
  bool keys_only;
  bool trim;
  /// With --key alone, the first record decides this for all.
  std::optional<bool> whole_objects;
  ExportFields exported{};
  JsonElementsParser elements{};
  ondemand::parser parser = ondemand::parser();
};

JsonRecordParser::JsonRecordParser(const ReadOptions& options)
    : state_(new State{
          {options.key, "key"}, {options.value, "value"}, options.keys_only, options.trim}) {
  if (options.key.empty() || !options.value.empty() || options.keys_only)
    state_->whole_objects = false;
}

JsonRecordParser::~JsonRecordParser() = default;

Result<InputRecord> JsonRecordParser::parse(std::string_view line) {
  auto& [key, value, keys_only, trim, whole_objects, exported, elements, parser] = *state_;
  if (line.starts_with('[')) {
    return bad_json_row("an array, where a record must be an object");
  }
  const auto malformed = [line] {
    return bad_json_row(fmt::format("{} is not one valid JSON object", excerpt(line)));
  };
  ondemand::document document;
  ondemand::object object;
  if (!line.starts_with('{') || !line.ends_with('}') ||
      parser.iterate(line.data(), line.size(), line.size() + TextInput::kPaddingBytes)
          .get(document) ||
      document.get_object().get(object)) {
    return malformed();
  }

  key.text = key.base64 = value.text = value.base64 = std::nullopt;
  exported = {};
  std::string_view expiry = "null";
  std::string_view array_field;
  for (auto field : object) {
    std::string_view name;
    ondemand::value content;
    if (field.unescaped_key().get(name) || field.value().get(content)) return malformed();
    const std::string_view token = content.raw_json_token();
    const bool is_array = token.starts_with('[');
    std::optional<std::string_view> text = read_json_value(content, document, 1);
    if (!text) return malformed();
    if (trim) text = trim_spaces(*text);
    if (is_array && trim_blanks(text->substr(1)).starts_with('{')) array_field = name;
    key.offer(name, *text, token.starts_with('n'));
    value.offer(name, *text, token.starts_with('n'));
    if (name == "expires_at_ms" && name != key.name && name != value.name) expiry = *text;
    exported.offer(name, *text, is_array);
  }
  if (document.current_location().error() != simdjson::OUT_OF_BOUNDS) return malformed();

  if (key.name != key.option || value.name != value.option) exported = {};  // It is no export.
  if (value.found()) exported.elements.reset();
  InputRecord record;
  ONESEEK_TRY(exported.fill(record));
  if (!key.found() && !array_field.empty()) {
    return bad_json_row(
        fmt::format("no field {0} (if the records are in {1}, take them out with `jq '.{1}'`)",
                    excerpt(key.name), excerpt(array_field)));
  }
  ONESEEK_TRY(key.bytes().map([&](std::string_view bytes) { record.key = bytes; }));
  if (key.is_null) return bad_json_row(fmt::format("the key, {}, is null", excerpt(key.name)));
  const bool is_string = record.type == storage::Type::string;
  if (is_string && !whole_objects) whole_objects = !value.found();
  if (is_string && *whole_objects) {
    record.value = line;
  } else if (!keys_only) {
    const Result<std::string_view> bytes =
        is_string ? value.bytes()
                  : elements.parse(*exported.elements, words_in_element(record.type));
    ONESEEK_TRY(bytes);
    record.value = *bytes;
  }
  ONESEEK_TRY(parse_expiry(expiry).map([&](int64_t at_ms) { record.expires_at_ms = at_ms; }));
  return record;
}

bool JsonRecordParser::takes_whole_objects() const {
  return state_->whole_objects.value_or(false);
}

bool JsonRecordParser::passed_over_value() const {
  return takes_whole_objects() && state_->value.found();
}

bool JsonRecordParser::passed_over_database() const {
  return is_json_number(state_->exported.database) && !state_->exported.count();
}

}  // namespace oneseek::cli
