#include <fmt/format.h>

#include <algorithm>

#include "client/cli/records/json_record_parser.h"
#include "client/cli/records/json_shape.h"
#include "client/cli/records/json_syntax.h"
#include "client/cli/records/text_formats.h"

namespace oneseek::cli {
namespace {

constexpr Oddity kStrayDatabase{R"(a db that chooses no database without "type":"string")",
                                "kept as written"};
constexpr Oddity kExpiryInSeconds{"an expires_at_ms that looks like seconds",
                                  "taken as expired since 1970; give milliseconds"};
constexpr Oddity kExpiryTooFine{"an expires_at_ms that looks like microseconds or nanoseconds",
                                "kept for thousands of years; give milliseconds"};
constexpr Oddity kUnusedValueField{R"(a field "value", which the first row lacks)",
                                   "kept whole like the others; --value value takes that field"};
constexpr Oddity kWrappedRecords{
    "an array of objects for its value",
    "kept as one value; if those are the records, take them out with `jq '.NAME'`"};

/// A place in the text. Both count from 1, and a column is a character.
struct TextPlace {
  uint64_t line = 1;
  uint64_t column = 1;
  bool after_carriage_return = false;

  void pass(std::string_view text) {
    while (!text.empty()) {
      const size_t end = find_line_end(text);
      column += std::ranges::count_if(text.substr(0, end),
                                      [](char byte) { return (byte & 0xC0) != 0x80; });
      if (end > 0) after_carriage_return = false;
      if (end == text.size()) return;
      if (text[end] == '\r' || !after_carriage_return) ++line;
      column = 1;
      after_carriage_return = text[end] == '\r';
      text.remove_prefix(end + 1);
    }
  }
};

/// Only one line, element or field is in memory at a time.
class JsonReader {
 public:
  explicit JsonReader(RowIntake& intake)
      : intake_(intake), input_(intake.input()), parser_(intake.options()) {}

  Result<> read_lines() {
    ONESEEK_TRY(intake_.for_each_row(first_line, [&](std::string_view row, uint64_t /*lines*/) {
      const std::string_view object = trim_blanks(row);
      if (object.empty()) return Result<>();
      place_ = {intake_.line(), static_cast<uint64_t>(object.data() - row.data()) + 1};
      return take_record(object, object);
    }));
    describe("JSON Lines");
    return {};
  }

  Result<> read_values() {
    const Result<bool> is_array = next_is('[');
    ONESEEK_TRY(is_array);
    for (;;) {
      const Result<bool> opens = next_is('[');
      ONESEEK_TRY(opens);
      if (input_.window().empty()) break;
      ONESEEK_TRY(*opens ? read_items(']', &JsonReader::read_element) : read_element());
    }
    describe(*is_array ? "a JSON array" : "JSON objects");
    return {};
  }

  Result<> read_mapping() {
    describe("one JSON object of keys and values");
    const Result<bool> opens = next_is('{');
    ONESEEK_TRY(opens);
    if (input_.window().empty()) return {};
    if (!*opens) return misplaced("an opening brace");
    ONESEEK_TRY(read_items('}', &JsonReader::read_field));
    ONESEEK_TRY(skip_blanks());
    if (input_.window().empty()) return {};
    return intake_.stop(
        "more follows the object of keys and values; if each object is a record, "
        "name its key with --key, or else read each by itself");
  }

 private:
  void describe(std::string_view shape) {
    intake_.summary().layout = shape;
    if (parser_.takes_whole_objects()) intake_.summary().layout += ", each object as its value";
  }

  /// From the opening bracket to past the closing one.
  Result<> read_items(char closing, Result<> (JsonReader::*read_item)()) {
    consume(1);
    for (bool first = true;; first = false) {
      Result<bool> closed = next_is(closing);
      ONESEEK_TRY(closed);
      if (*closed) break;
      if (!first) {
        if (!input_.window().starts_with(',')) return misplaced("a comma");
        const TextPlace comma = place_;
        consume(1);
        closed = next_is(closing);
        ONESEEK_TRY(closed);
        if (*closed)
          return intake_.reject(fault_at(comma, "a comma after the last item")).map([&] {
            consume(1);
          });
      }
      ONESEEK_TRY((this->*read_item)());
    }
    consume(1);
    return {};
  }

  Result<> read_element() {
    const Result<std::string_view> element = next_value();
    ONESEEK_TRY(element);
    if (!is_utf8(*element)) {
      ONESEEK_TRY(intake_.reject_encoding(*element));
    } else {
      rewritten_.clear();
      ONESEEK_TRY(take_record(with_rewritten(*element, ""), *element));
    }
    consume(element->size());
    return {};
  }

  /// The field is made a record with a key and a value, for the parser.
  Result<> read_field() {
    if (!input_.window().starts_with('"')) return misplaced("a name in double quotes");
    const Result<std::string_view> name = next_value();
    ONESEEK_TRY(name);
    const TextPlace name_place = place_;
    name_ = *name;
    rewritten_.assign(R"({"key":)").append(name_).append(R"(,"value":)");
    consume(name_.size());
    const Result<bool> colon = next_is(':');
    ONESEEK_TRY(colon);
    if (!*colon) return misplaced("a colon");
    consume(1);
    ONESEEK_TRY(skip_blanks());
    const Result<std::string_view> value = next_value();
    ONESEEK_TRY(value);

    if (!is_utf8(name_) || !is_utf8(*value)) {
      ONESEEK_TRY(intake_.reject_encoding(is_utf8(name_) ? *value : name_));
    } else if (const auto record = parser_.parse(with_rewritten(*value, "}"))) {
      intake_.count_if(value->starts_with('[') && trim_blanks(value->substr(1)).starts_with('{'),
                       kWrappedRecords);
      ONESEEK_TRY(intake_.accept(*record));
    } else {
      const auto in_name = syntax_fault(name_, name_place);
      ONESEEK_TRY(intake_.reject(
          in_name ? *in_name : syntax_fault(*value, place_).value_or(record.error().message)));
    }
    consume(value->size());
    return {};
  }

  /// `rewritten_`, then `json`, then `end`, with room behind for the parser. How a value was
  /// indented is no part of it, so one that spans lines loses its blanks.
  std::string_view with_rewritten(std::string_view json, std::string_view end) {
    if (find_line_end(json) < json.size() && !find_json_fault(json)) {
      append_minified(rewritten_, json);
    } else {
      rewritten_ += json;
    }
    rewritten_.append(end).append(TextInput::kPaddingBytes, ' ');
    return {rewritten_.data(), rewritten_.size() - TextInput::kPaddingBytes};
  }

  /// `written` is the object as it stands in the file, at `place_`.
  Result<> take_record(std::string_view object, std::string_view written) {
    const Result<InputRecord> record = parser_.parse(object);
    if (!record) {
      std::string fault = syntax_fault(written, place_).value_or(record.error().message);
      const bool is_table = intake_.summary().rows == 0 && written.find_first_of("{[") != 0 &&
                            written.find_first_of(",;\t") != std::string_view::npos;
      return intake_.reject(is_table ? fault + " (for a table, pass --format csv)" : fault);
    }
    constexpr int64_t kSecondsIn2001 = 1'000'000'000;
    const int64_t expiry = record->expires_at_ms;
    intake_.count_if(expiry >= kSecondsIn2001 && expiry < 10 * kSecondsIn2001, kExpiryInSeconds);
    intake_.count_if(expiry >= 1'000'000 * kSecondsIn2001, kExpiryTooFine);
    intake_.count_if(parser_.passed_over_database(), kStrayDatabase);
    intake_.count_if(parser_.passed_over_value(), kUnusedValueField);
    return intake_.accept(*record);
  }

  std::optional<std::string> syntax_fault(std::string_view json, TextPlace start) {
    const std::optional<JsonFault> fault = find_json_fault(json);
    if (!fault) return std::nullopt;
    start.pass(json.substr(0, fault->offset));
    return fault_at(start, fault->what);
  }

  /// It makes the fault's line the one that the next message names.
  std::string fault_at(const TextPlace& place, std::string_view what) {
    intake_.set_line(place.line);
    return fmt::format("{} at column {} is not valid JSON", what, place.column);
  }

  /// Nothing tells where the next record would start, so --skip-bad cannot pass this over.
  tl::unexpected<Error> misplaced(std::string_view wanted) {
    const std::string_view text = input_.window();
    if (text.empty()) return cut_short();
    return intake_.stop(fmt::format("{} at column {} stands where JSON needs {}",
                                    excerpt(text.substr(0, find_line_end(text))), place_.column,
                                    wanted));
  }

  [[nodiscard]] tl::unexpected<Error> cut_short() const {
    return intake_.stop("the file ends before all brackets are closed; is it cut short?");
  }

  /// The value that starts the window. It is not consumed.
  Result<std::string_view> next_value() {
    for (;;) {
      const std::string_view text = input_.window();
      const std::optional<size_t> bytes = json_value_bytes(text);
      if (bytes == 0) return misplaced("a value");
      if (bytes) return text.substr(0, *bytes);
      if (input_.at_end()) {
        const auto fault = text.starts_with('`') ? syntax_fault(text, place_) : std::nullopt;
        return fault ? intake_.stop(*fault) : cut_short();
      }
      if (input_.full()) {
        return intake_.stop(fmt::format(
            "one value is over the limit of {} MiB; if it is the array of records, take it out "
            "with `jq '.NAME'`",
            kMaxRowBytes >> 20));
      }
      ONESEEK_TRY(input_.extend());
    }
  }

  Result<bool> next_is(char token) {
    return skip_blanks().map([&] { return input_.window().starts_with(token); });
  }

  /// Afterwards the window is empty only at the end of the file.
  Result<> skip_blanks() {
    for (;;) {
      consume(std::min(input_.window().find_first_not_of(kJsonBlanks), input_.window().size()));
      if (input_.window().starts_with(kUtf8Mark)) {
        input_.consume(kUtf8Mark.size());
      } else if (input_.window().size() >= kUtf8Mark.size() || input_.at_end()) {
        return {};
      } else {
        ONESEEK_TRY(input_.extend());
      }
    }
  }

  void consume(size_t bytes) {
    place_.pass(input_.window().substr(0, bytes));
    input_.consume(bytes);
    intake_.set_line(place_.line);
  }

  RowIntake& intake_;
  TextInput& input_;
  JsonRecordParser parser_;
  TextPlace place_;  ///< Of the window's start, or of the current line's object.
  std::string name_;
  std::string rewritten_;
};

}  // namespace

Result<> read_json(RowIntake& intake, FileFormat format) {
  const Result<JsonShape> shape = find_json_shape(intake.input(), intake.options(), format);
  ONESEEK_TRY(shape);
  if (shape->may_be_mapping) {
    intake.summary().notes.emplace_back(
        R"(the object on line 1 was read as one record, since it has the fields "key" and )"
        R"("value"; to make each of its fields a key, pass --format object)");
  }
  JsonReader reader(intake);
  return shape->kind == JsonShape::Kind::lines    ? reader.read_lines()
         : shape->kind == JsonShape::Kind::values ? reader.read_values()
                                                  : reader.read_mapping();
}

}  // namespace oneseek::cli
