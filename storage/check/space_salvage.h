#pragma once

#include <optional>
#include <vector>

#include "storage/store/manifest.h"

namespace oneseek::storage {

/// Works out which database each space of a damaged store holds. Where the write that named a space
/// is lost, its keys go to a database that is otherwise empty, rather than being dropped.
class SpaceSalvage {
 public:
  explicit SpaceSalvage(const Result<Manifest>& manifest);

  /// Takes the maps in the logs, in order, before any call of `keeps`.
  void note_map(std::string_view encoded);
  /// Whether to save the records of this space. Ask in rising order of space.
  [[nodiscard]] bool keeps(Space space);

  [[nodiscard]] const SpaceMap& map() const { return map_; }
  [[nodiscard]] std::optional<Database> database_of(Space space) const;
  /// The databases that it had to choose itself.
  [[nodiscard]] const std::vector<Database>& guessed() const { return guessed_; }

 private:
  void adopt(SpaceMap map);
  [[nodiscard]] bool give_spare_database(Space space);

  SpaceMap map_;
  bool has_map_ = false;
  std::optional<Space> last_kept_;
  std::vector<Database> guessed_;
};

}  // namespace oneseek::storage
