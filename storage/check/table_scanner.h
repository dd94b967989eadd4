#pragma once

#include <map>
#include <optional>
#include <string_view>

#include "storage/record.h"
#include "storage/system/file_system.h"
#include "storage/table/layout.h"

namespace oneseek::storage {

/// What the summaries of a table file say of all its tables together.
struct FileSummary {
  KeyHasher hasher;
  uint64_t records;
  uint64_t keys;  ///< The records that are no pages.
  Place last;
};

/// Nothing unless all the summaries are intact.
[[nodiscard]] std::optional<FileSummary> salvage_summary(std::string_view file);

/// Whether the key, and the value, of a record that lies outside its block pass their checksums.
[[nodiscard]] bool outside_key_is_intact(const Record& record);
[[nodiscard]] bool outside_value_is_intact(const Record& record);

/// Finds a table's records with no help from its index or its summary, by searching the bytes for
/// bucket headers. They come in the file's order: blocks rise, but the records of a block do not.
class TableScanner {
 public:
  explicit TableScanner(const MappedFile& file);

  /// False at the end. The key is intact; a value outside the block is yet to be checked.
  [[nodiscard]] bool next(Record& record);

 private:
  [[nodiscard]] bool enter_bucket();

  const MappedFile* file_;
  std::string_view bytes_;
  /// Where large records start and end. They are stepped over: a value may itself be a table.
  std::map<uint64_t, uint64_t> outside_;
  uint64_t offset_ = 0;
  uint64_t read_ahead_end_ = 0;
  bool in_bucket_ = false;
  size_t slots_left_ = 0;
};

}  // namespace oneseek::storage
