#pragma once

#include "client/cli/records/file_format.h"

namespace oneseek::cli {

struct JsonShape {
  enum class Kind {
    lines,    ///< One object a line.
    values,   ///< Arrays of objects, or objects that span lines, one after another.
    mapping,  ///< One object of keys and values.
  };

  Kind kind;
  /// The file's one object counts as a record, but has other fields, and so may be a mapping.
  bool may_be_mapping = false;
};

/// Looks at the first value, and consumes nothing. `format` is jsonl, json or object.
[[nodiscard]] Result<JsonShape> find_json_shape(TextInput& input, const ReadOptions& options,
                                                FileFormat format);

}  // namespace oneseek::cli
