#include "storage/check/space_salvage.h"

#include "storage/base/limits.h"

namespace oneseek::storage {

SpaceSalvage::SpaceSalvage(const Result<Manifest>& manifest) {
  map_.clear();
  if (manifest) adopt(manifest->spaces);
}

void SpaceSalvage::note_map(std::string_view encoded) {
  if (auto map = SpaceMap::decode(encoded)) adopt(std::move(*map));
}

void SpaceSalvage::adopt(SpaceMap map) {
  map_ = std::move(map);
  map_.drop_staged();
  has_map_ = true;
}

bool SpaceSalvage::keeps(Space space) {
  space = keys_of(space);
  if (space == last_kept_) return true;
  // The map has not heard of a space that was named by a write that is lost.
  const bool flushed = has_map_ && map_.has_handed_out(space);
  if (!map_.names(space) && (flushed || !give_spare_database(space))) return false;
  last_kept_ = space;
  return true;
}

std::optional<Database> SpaceSalvage::database_of(Space space) const {
  for (const SpaceMap::Entry& entry : map_.entries()) {
    if (entry.space == space) return entry.database;
  }
  return std::nullopt;
}

bool SpaceSalvage::give_spare_database(Space space) {
  Database database = 0;
  while (database < kMaxDatabases && map_.find(database) != kNoSpace) ++database;
  if (database == kMaxDatabases) return false;
  map_.hand_out(database, space);
  // A store that never had another space has nothing to be unsure of.
  if (space != 0) guessed_.push_back(database);
  return true;
}

}  // namespace oneseek::storage
