#include "client/cli/records/json_elements.h"

#include <fmt/format.h>
#include <simdjson.h>

#include "client/cli/records/base64.h"
#include "client/cli/records/text.h"
#include "client/cli/records/text_input.h"
#include "storage/collections/piece.h"

namespace oneseek::cli {
namespace {

void append_json_word(std::string& out, std::string_view word) {
  // Escapes could make a long word's line too long to import again.
  constexpr size_t kLongWordBytes = size_t{1} << 20;
  if (is_utf8(word) &&
      (word.size() < kLongWordBytes || json_string_bytes(word) <= word.size() / 3 * 4)) {
    return append_json_string(out, word);
  }
  out += R"({"base64":")";
  append_base64(out, word);
  out += R"("})";
}

}  // namespace

bool append_json_elements(std::string& out, std::string_view value) {
  std::vector<std::string_view> words;
  for (char before = '['; !value.empty() || before == '['; before = ',') {
    words.clear();
    if (!storage::take_row(value, words)) return false;
    out += before;
    if (words.size() > 1) out += '[';
    for (size_t i = 0; i < words.size(); ++i) {
      if (i > 0) out += ',';
      append_json_word(out, words[i]);
    }
    if (words.size() > 1) out += ']';
  }
  out += ']';
  return true;
}

struct JsonElementsParser::State {
  using JsonValue = simdjson::ondemand::value;

  bool take_base64_word(JsonValue word) {
    simdjson::ondemand::object object;
    if (word.get_object().get(object)) return false;
    size_t fields = 0;
    for (auto field : object) {
      std::string_view name;
      std::string_view text;
      if (field.unescaped_key().get(name) || name != "base64" ||
          field.value().get_string().get(text) || !decode_base64(text, decoded)) {
        return false;
      }
      ++fields;
    }
    storage::append_sized(row, decoded);
    return fields == 1;
  }

  bool take_word(JsonValue word) {
    ++row_words;
    std::string_view text = trim_blanks(word.raw_json_token());
    if (text.starts_with('{')) return take_base64_word(word);
    if (text.find_first_of("-0123456789") != 0 && word.get_string().get(text)) return false;
    storage::append_sized(row, text);
    return true;
  }

  bool take_element(JsonValue element) {
    row.clear();
    row_words = 0;
    if (!element.raw_json_token().starts_with('[')) return take_word(element);
    simdjson::ondemand::array words;
    if (element.get_array().get(words)) return false;
    for (auto each : words) {
      JsonValue word;
      if (each.get(word) || !take_word(word)) return false;
    }
    return row_words > 0;
  }

  simdjson::ondemand::parser parser = simdjson::ondemand::parser();
  std::string value;
  std::string row;
  size_t row_words = 0;
  std::string decoded;
};

JsonElementsParser::JsonElementsParser() : state_(std::make_unique<State>()) {}

JsonElementsParser::~JsonElementsParser() = default;

Result<std::string_view> JsonElementsParser::parse(std::string_view json, size_t words) {
  const auto refuse = [](std::string why) {
    return fail(ErrorCode::invalid_argument, std::move(why));
  };
  State& state = *state_;
  simdjson::ondemand::document document;
  simdjson::ondemand::array elements;
  if (json.empty() ||
      state.parser.iterate(json.data(), json.size(), json.size() + TextInput::kPaddingBytes)
          .get(document) ||
      document.get_array().get(elements)) {
    return refuse("its elements are not an array");
  }
  state.value.clear();
  size_t count = 0;
  size_t all_words = 0;
  for (auto each : elements) {
    ++count;
    simdjson::ondemand::value element;
    if (each.get(element) || !state.take_element(element)) {
      return refuse(fmt::format(
          R"(element {} is not a string, a number or {{"base64":...}}, nor an array of those)",
          count));
    }
    if (words != 0 && state.row_words != words) {
      return refuse(fmt::format("element {} has a length of {}, and its type needs {}", count,
                                state.row_words, words));
    }
    all_words += state.row_words;
    storage::append_varint(state.value, state.row_words);
    state.value += state.row;
  }
  if (count == 0) return refuse("it has no elements");
  if (all_words > storage::kMaxWordsInPiece) {
    return refuse(fmt::format("its elements are over the limit of {} strings for one line",
                              storage::kMaxWordsInPiece));
  }
  return state.value;
}

}  // namespace oneseek::cli
