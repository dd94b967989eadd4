#include "storage/base/space_map.h"

#include <algorithm>

#include "storage/base/limits.h"
#include "storage/format/bytes.h"

namespace oneseek::storage {
namespace {

size_t count_entries(std::string_view encoded) {
  return (encoded.size() - sizeof(Space)) / sizeof(SpaceMap::Entry);
}

SpaceMap::Entry entry_at(std::string_view encoded, size_t index) {
  return load<SpaceMap::Entry>(&encoded[sizeof(Space) + index * sizeof(SpaceMap::Entry)]);
}

bool is_space_of_keys(Space space) {
  return space < kSpaceLimit && !holds_pages(space);
}

Space space_after(Space space) {
  return (space + kSpacesPerDatabase) % kSpaceLimit;
}

}  // namespace

SpaceMap::SpaceMap() {
  encode(space_after(0), {{0, 0}});
}

SpaceMap SpaceMap::of_snapshot(std::span<const Space> spaces) {
  SpaceMap map;
  for (const Space space : spaces) {
    const Database database = space / kSpacesPerDatabase;
    if (database < kMaxDatabases) map.hand_out(database, snapshot_space(database));
  }
  return map;
}

std::optional<SpaceMap> SpaceMap::decode(std::string_view encoded) {
  if (encoded.size() % sizeof(Entry) != sizeof(Space)) return std::nullopt;
  SpaceMap map;
  map.encoded_ = encoded;
  std::optional<Database> previous;
  for (const auto& [database, space] : map.entries()) {
    if (database <= previous || database >= staged(kMaxDatabases) || !is_space_of_keys(space))
      return {};
    previous = database;
  }
  const std::vector<Space> spaces = map.spaces();
  if (!is_space_of_keys(map.next()) || std::ranges::adjacent_find(spaces) != spaces.end())
    return {};
  return map;
}

Space SpaceMap::find(std::string_view encoded, Database database) {
  for (size_t begin = 0, end = count_entries(encoded); begin < end;) {
    const size_t middle = (begin + end) / 2;
    const Entry entry = entry_at(encoded, middle);
    if (entry.database == database) return entry.space;
    if (entry.database < database) {
      begin = middle + 1;
    } else {
      end = middle;
    }
  }
  return kNoSpace;
}

std::vector<SpaceMap::Entry> SpaceMap::entries() const {
  std::vector<Entry> all(count_entries(encoded_));
  for (size_t i = 0; i < all.size(); ++i) all[i] = entry_at(encoded_, i);
  return all;
}

std::vector<SpaceMap::Entry> SpaceMap::visible_entries() const {
  std::vector<Entry> visible = entries();
  std::erase_if(visible, [](const Entry& entry) { return is_staged(entry.database); });
  return visible;
}

std::vector<Space> SpaceMap::spaces() const {
  std::vector<Space> all;
  for (const Entry& entry : entries()) all.insert(all.end(), {entry.space, pages_of(entry.space)});
  std::ranges::sort(all);
  return all;
}

std::optional<Database> SpaceMap::database_in(Space space) const {
  for (size_t i = 0; i < count_entries(encoded_); ++i) {
    if (const Entry entry = entry_at(encoded_, i); entry.space == keys_of(space))
      return entry.database;
  }
  return std::nullopt;
}

void SpaceMap::set(Database database, Space space) {
  std::vector<Entry> all = entries();
  std::erase_if(all, [&](const Entry& entry) { return entry.database == database; });
  if (space != kNoSpace) {
    all.insert(std::ranges::lower_bound(all, database, {}, &Entry::database), {database, space});
  }
  encode(next(), all);
}

void SpaceMap::clear() {
  encode(next(), {});
}

void SpaceMap::drop_staged() {
  encode(next(), visible_entries());
}

void SpaceMap::adopt_staged() {
  std::vector<Entry> adopted;
  for (const auto& [database, space] : entries()) {
    if (is_staged(database)) adopted.push_back({database - staged(0), space});
  }
  encode(next(), adopted);
}

void SpaceMap::give_fresh_space(Database database, const std::function<bool(Space)>& has_records) {
  Space space = next();
  while (names(space) || has_records(space)) space = space_after(space);
  hand_out(database, space);
}

void SpaceMap::hand_out(Database database, Space space) {
  set(database, space);
  store(encoded_.data(), space_after(space));
}

void SpaceMap::encode(Space next, const std::vector<Entry>& entries) {
  encoded_ = bytes_of(&next);
  for (const Entry& entry : entries) append(encoded_, entry);
}

Space SpaceMap::next() const {
  return load<Space>(encoded_.data());
}

}  // namespace oneseek::storage
