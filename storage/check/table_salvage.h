#pragma once

#include <memory>
#include <optional>
#include <string>

#include "storage/check/store_files.h"
#include "storage/table/dictionary.h"

namespace oneseek::storage {

struct SalvagedRecord {
  Position position;
  Record record;
  const Dictionary* dictionary = nullptr;

  [[nodiscard]] std::pair<Place, std::string_view> order() const {
    return {{record.space, position}, record.key};
  }
};

/// What is readable of one of a store's table files, in order of (place, key).
class TableSalvage {
 public:
  /// Works for a damaged or missing file too. `hasher` is the store's.
  [[nodiscard]] static Result<std::unique_ptr<TableSalvage>> open(FileSystem& files,
                                                                  const StoreFiles::TableFile& file,
                                                                  const KeyHasher& hasher);
  virtual ~TableSalvage() = default;

  /// False at the end. The value is left for `salvage_value`. The bytes last as long as
  /// this does.
  [[nodiscard]] virtual bool next(SalvagedRecord& record) = 0;
  /// Whether a record of this key may be among the unreadable. Ask once `next` is past the key.
  [[nodiscard]] virtual bool may_have_lost(const HashedKey& key) const = 0;

  // These are known at the end.

  /// Empty if nothing is wrong with the file.
  [[nodiscard]] const std::string& damage() const { return damage_; }
  /// At least this many. Nothing if the file no longer says how many it had.
  [[nodiscard]] std::optional<uint64_t> lost_records() const { return lost_records_; }

 protected:
  std::string damage_;
  std::optional<uint64_t> lost_records_ = 0;
};

}  // namespace oneseek::storage
