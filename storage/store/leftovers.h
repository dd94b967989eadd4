#pragma once

#include <set>
#include <string>
#include <vector>

#include "storage/store/manifest.h"

// Tells the files that a store has made from those that someone else has put in its folder, such
// as a program's 20261223.log. No list says which files a crashed process had begun, so they are
// known by their names, their numbers and their first bytes.

namespace oneseek::storage {

/// The paths of the logs and tables that `manifest` names.
[[nodiscard]] std::set<std::string> files_named_by(const Manifest& manifest,
                                                   const std::string& folder);
[[nodiscard]] uint64_t highest_number_in(const Manifest& manifest);

/// Whether the store made the file `name`, which its manifest does not name. False when in doubt.
[[nodiscard]] bool is_leftover(FileSystem& files, const std::string& folder,
                               const std::string& name, const Manifest& manifest);

/// Whether the file `name` is a table, or a log with writes, of any store.
[[nodiscard]] Result<bool> holds_records(FileSystem& files, const std::string& folder,
                                         const std::string& name);

/// Whether the file starts as a crash can leave one that was to start with `magic`: with all of
/// that, with a part of it, or with zeros. With no magic, only zeros will do.
[[nodiscard]] bool may_start_with(const MappedFile& file, std::string_view magic);

/// The warning about files that are someone else's.
[[nodiscard]] std::string describe_strangers(const std::string& folder,
                                             const std::vector<std::string>& names);

}  // namespace oneseek::storage
