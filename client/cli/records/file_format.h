#pragma once

#include <string>
#include <vector>

#include "client/cli/records/record_reader.h"
#include "client/cli/records/text_input.h"

namespace oneseek::cli {

enum class FileFormat {
  csv,
  tsv,
  jsonl,   ///< Objects that are records, on lines or in an array.
  json,    ///< Those, or an `object`.
  object,  ///< One JSON object of keys and values.
  lines,
};

/// From --format, else the extension, else what the options and the first line leave no doubt of.
/// Refuses options that the format has no use for. Adds a note if it overrules the extension.
[[nodiscard]] Result<FileFormat> find_format(const ReadOptions& options, const TextInput& input,
                                             std::vector<std::string>& notes);

}  // namespace oneseek::cli
