#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "storage/base/space.h"

namespace oneseek::storage {

/// Which space holds each database. Records of a space that it does not name are garbage.
///
///   | the next space to hand out 4 | for each database that has one, rising: | number 4 | space 4
///   |
class SpaceMap {
 public:
  struct Entry {
    Database database;
    Space space;
  };

  /// Database 0 in space 0: all that format version 1 knows.
  SpaceMap();
  /// The map of a snapshot that has records in these spaces.
  [[nodiscard]] static SpaceMap of_snapshot(std::span<const Space> spaces);
  /// Nothing if the bytes are malformed.
  [[nodiscard]] static std::optional<SpaceMap> decode(std::string_view encoded);
  [[nodiscard]] const std::string& encoded() const { return encoded_; }

  /// Looks in the bytes of a map that is well formed. kNoSpace if the database has none.
  [[nodiscard]] static Space find(std::string_view encoded, Database database);
  [[nodiscard]] Space find(Database database) const { return find(encoded_, database); }
  /// By rising database.
  [[nodiscard]] std::vector<Entry> entries() const;
  /// The same, without those that are staged.
  [[nodiscard]] std::vector<Entry> visible_entries() const;
  /// Rising, with those of pages.
  [[nodiscard]] std::vector<Space> spaces() const;
  [[nodiscard]] std::optional<Database> database_in(Space space) const;
  [[nodiscard]] bool names(Space space) const { return database_in(space).has_value(); }
  /// Whether the space is among the half of all that come before the next.
  [[nodiscard]] bool has_handed_out(Space space) const {
    return (space - next()) % kSpaceLimit >= kSpaceLimit / 2;
  }

  /// With kNoSpace, it empties the database.
  void set(Database database, Space space);
  /// Empties every database.
  void clear();
  void drop_staged();
  /// Each database becomes what was staged for it, which may be nothing.
  void adopt_staged();
  /// Gives the database a space that holds nothing. The numbers wrap around after 2^27 of them,
  /// and `has_records` must then tell which ones are still on disk.
  void give_fresh_space(Database database, const std::function<bool(Space)>& has_records);
  /// Gives it that space, and goes on counting from there.
  void hand_out(Database database, Space space);

  bool operator==(const SpaceMap&) const = default;

 private:
  void encode(Space next, const std::vector<Entry>& entries);
  [[nodiscard]] Space next() const;

  std::string encoded_;
};

}  // namespace oneseek::storage
