#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "client/cli/records/sample.h"
#include "client/cli/records/text_input.h"

namespace oneseek::cli {

/// Such as "commas".
[[nodiscard]] std::string separator_name(char separator);
/// What --separator says.
[[nodiscard]] Result<char> parse_separator(std::string_view text);
/// Consumes the line `sep=;`, with which a file tells Excel its separator.
[[nodiscard]] std::optional<char> take_separator_hint(TextInput& input);
/// Whether each row's first comma comes before any `rival`, and cannot be part of a sentence or of
/// a decimal number.
[[nodiscard]] bool plainly_at_commas(const Sample& sample, char rival);

}  // namespace oneseek::cli
