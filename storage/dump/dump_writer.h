#pragma once

#include <functional>
#include <optional>
#include <string>

#include "storage/reader.h"

namespace oneseek::storage {

/// Takes the next bytes of a dump. Its error ends the writing, and is passed on.
using DumpSink = std::function<Result<>(std::string_view bytes)>;

/// Which keys go into a dump.
struct DumpScope {
  std::optional<Database> database;
  std::optional<std::string> pattern;  ///< A glob.
};

/// Writes what `instant` sees as a dump that Redis 7.0 and later, and Valkey, load. Its memory is
/// bounded. Even while it finds no key it calls `sink` now and then, with no bytes.
[[nodiscard]] Result<> write_dump(Reader instant, const DumpScope& scope, const DumpSink& sink);

}  // namespace oneseek::storage
