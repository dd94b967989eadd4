#pragma once

#include <functional>
#include <map>
#include <optional>

#include "storage/base/space_map.h"
#include "storage/check/repair.h"
#include "storage/page.h"
#include "storage/record.h"

namespace oneseek::storage {

/// The second half of a repair. The first saves every readable record in a table file, and this one
/// rewrites that file with only the collections that are whole, and only their pages.
class CollectionSalvage {
 public:
  /// Whether a key that is absent may be among the records that could not be read.
  using Suspicion = std::function<bool(Space space, std::string_view key)>;

  /// What the file holds in the end.
  struct Outcome {
    uint64_t keys = 0;
    uint64_t size_bytes = 0;
    std::vector<Place> firsts;  ///< Of each space.
  };

  explicit CollectionSalvage(const RepairOptions& options) : options_(options) {}

  /// Call it for each record that goes into the file.
  void note_saved(const Record& record) {
    needed_ = needed_ || record.type != Type::string || holds_pages(record.space);
  }
  /// Keeps a doubt about a page, to cast it on the page's key.
  void note_doubt(const Record& page, Doubt doubt);

  /// False if the file has only plain strings.
  [[nodiscard]] bool needed() const { return needed_; }
  /// Replaces the file, and adds what it leaves out to the report. With no map, it is a snapshot.
  [[nodiscard]] Result<Outcome> rewrite(const std::string& path, const SpaceMap* spaces,
                                        const Suspicion& may_be_lost, RepairReport& report);

 private:
  class Rewrite;

  const RepairOptions& options_;
  bool needed_ = false;
  std::map<CollectionId, Doubt> doubts_;  ///< The gravest of each.
};

}  // namespace oneseek::storage
