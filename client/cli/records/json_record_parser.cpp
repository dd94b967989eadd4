#include "client/cli/records/json_record_parser.h"

#include <fmt/format.h>
#include <simdjson.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "client/cli/records/base64.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

namespace ondemand = simdjson::ondemand;

static_assert(TextInput::kPaddingBytes >= simdjson::SIMDJSON_PADDING);
constexpr int kMaxJsonDepth = 512;

/// By the grammar alone: simdjson would refuse a number that no machine type holds.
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

  void offer(std::string_view field, std::string_view content) {
    if (field == name) text = content;
    if (field == base64_name) base64 = content;
  }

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
  std::string decoded;
};

Result<int64_t> parse_expiry(std::string_view text) {
  int64_t at_ms = 0;
  if (text == "null") return at_ms;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), at_ms);
  if (error == std::errc{} && end == text.data() + text.size() && at_ms >= 0) return at_ms;
  return bad_json_row(fmt::format(
      "expires_at_ms is {}, not a whole number of milliseconds since 1970", excerpt(text)));
}

/// The fields that place an exported record. Other programs' files use these names too, so they
/// count only together: a number, and one of Redis's types.
struct Placement {
  std::string_view database;
  std::string_view type;

  [[nodiscard]] bool counts() const {
    constexpr auto kTypes =
        std::to_array<std::string_view>({"string", "hash", "list", "set", "zset", "stream"});
    return is_json_number(database) && std::ranges::count(kTypes, type) != 0;
  }

  [[nodiscard]] Result<uint32_t> parse() const {
    uint32_t number = 0;
    if (!counts()) return number;
    if (type != "string") {
      return bad_json_row(fmt::format("its type is {}, and only strings can be stored", type));
    }
    const char* const last = database.data() + database.size();
    const auto [end, error] = std::from_chars(database.data(), last, number);
    if (error == std::errc{} && end == last && number < storage::kMaxDatabases) return number;
    return bad_json_row(fmt::format("db is {}, not a whole number from 0 to {}", excerpt(database),
                                    storage::kMaxDatabases - 1));
  }
};

}  // namespace

struct JsonRecordParser::State {
  JsonField key;
  JsonField value;
  bool keys_only;
  Placement placement{};
  ondemand::parser parser = ondemand::parser();
};

JsonRecordParser::JsonRecordParser(const ReadOptions& options)
    : state_(new State{{options.key, "key"}, {options.value, "value"}, options.keys_only}) {}

JsonRecordParser::~JsonRecordParser() = default;

Result<InputRecord> JsonRecordParser::parse(std::string_view line) {
  auto& [key, value, keys_only, placement, parser] = *state_;
  if (line.starts_with('[')) {
    return bad_json_row("an array, but JSON Lines has one object a line (`jq -c '.[]'` converts)");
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
  placement = {};
  std::string_view expiry = "null";
  for (auto field : object) {
    std::string_view name;
    ondemand::value content;
    if (field.unescaped_key().get(name) || field.value().get(content)) return malformed();
    const std::optional<std::string_view> text = read_json_value(content, document, 1);
    if (!text) return malformed();
    key.offer(name, *text);
    value.offer(name, *text);
    if (name == "expires_at_ms" && name != key.name && name != value.name) expiry = *text;
    if (name == "db") placement.database = *text;
    if (name == "type") placement.type = *text;
  }
  if (document.current_location().error() != simdjson::OUT_OF_BOUNDS) return malformed();

  if (key.name != key.option || value.name != value.option) placement = {};  // It is no export.
  const Result<uint32_t> database = placement.parse();
  ONESEEK_TRY(database);
  const Result<std::string_view> key_bytes = key.bytes();
  const Result<std::string_view> value_bytes = keys_only ? std::string_view() : value.bytes();
  const Result<int64_t> expires_at_ms = parse_expiry(expiry);
  ONESEEK_TRY(key_bytes);
  ONESEEK_TRY(value_bytes);
  ONESEEK_TRY(expires_at_ms);
  return InputRecord{*key_bytes, *value_bytes, *expires_at_ms, *database};
}

bool JsonRecordParser::passed_over_database() const {
  return is_json_number(state_->placement.database) && !state_->placement.counts();
}

}  // namespace oneseek::cli
