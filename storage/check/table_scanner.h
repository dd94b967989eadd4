#pragma once

#include <map>
#include <optional>
#include <string_view>

#include "storage/record.h"
#include "storage/system/file_system.h"
#include "storage/table/dictionary.h"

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

/// Checks a value that lies outside its block, or expands a compressed one into `buffer`. False if
/// it is lost. `dictionary` is that of the record's table, or null.
[[nodiscard]] bool salvage_value(Record& record, const Dictionary* dictionary, ValueBuffer& buffer);

/// Finds a table's records with no help from its index or its summary, by searching the bytes for
/// bucket headers. They come in the file's order: blocks rise, but the records of a block do not.
class TableScanner {
 public:
  explicit TableScanner(const MappedFile& file);

  /// False at the end. The key is intact; the value is left for `salvage_value`.
  [[nodiscard]] bool next(Record& record);
  /// Null if no copy of one is left.
  [[nodiscard]] const Dictionary* dictionary_of(Space space) const;

 private:
  [[nodiscard]] bool enter_bucket();

  const MappedFile* file_;
  std::string_view bytes_;
  /// Where large records start and end. They are stepped over: a value may itself be a table.
  std::map<uint64_t, uint64_t> outside_;
  std::map<Space, Dictionary> dictionaries_;
  uint64_t offset_ = 0;
  uint64_t read_ahead_end_ = 0;
  bool in_bucket_ = false;
  size_t slots_left_ = 0;
};

}  // namespace oneseek::storage
