#pragma once

#include <string_view>

#include "client/cli/records/record_reader.h"
#include "client/cli/records/text_input.h"

namespace oneseek::cli {

enum class FileFormat { csv, tsv, jsonl, lines };

/// From --format, else the extension, else what the options and the first line leave no doubt of.
/// Refuses options that the format has no use for.
[[nodiscard]] Result<FileFormat> find_format(const ReadOptions& options, const TextInput& input);

}  // namespace oneseek::cli
