#include "tests/simulation/cluster/version_tree.h"

#include <bit>

namespace oneseek::simulation::cluster {

Databases empty_databases() {
  Databases databases;
  databases.fill(std::make_shared<const Keys>());
  return databases;
}

const Modelled* find_live(const Keys& keys, const std::string& key, int64_t now_ms) {
  const auto found = keys.find(key);
  if (found == keys.end()) return nullptr;
  const int64_t expires_at_ms = found->second.expires_at_ms;
  return expires_at_ms == storage::kNoExpiry || expires_at_ms > now_ms ? &found->second : nullptr;
}

bool Version::contains(const Version& other) const {
  const Version* each = this;
  while (each->number > other.number) each = each->parent;
  return each == &other;
}

bool Version::builds_on(const Version& other) const {
  const Version* each = this;
  while (each->number > other.number && !each->is_restored) each = each->parent;
  return each == &other;
}

Version& Version::common_with(const Version& other) {
  Version* own = this;
  for (const Version* its = &other; own != its;) {
    if (own->number > its->number) {
      own = own->parent;
    } else {
      its = its->parent;
    }
  }
  return *own;
}

Version& Version::up_to(storage::Offset last) {
  Version* each = this;
  while (each->offset > last) each = each->parent;
  return *each;
}

Version& Version::held_by(size_t nodes) {
  Version* each = this;
  while (static_cast<size_t>(std::popcount(each->holders)) < nodes) each = each->parent;
  return *each;
}

void Version::note_holder(size_t node) {
  const unsigned bit = 1U << node;
  for (Version* each = this; (each->holders & bit) == 0; each = each->parent) {
    each->holders |= bit;
    // It has nothing of the writes that it replaced.
    if (each->is_restored) return;
  }
}

}  // namespace oneseek::simulation::cluster
