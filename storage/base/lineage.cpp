#include "storage/base/lineage.h"

#include <algorithm>

#include "storage/format/bytes.h"

namespace oneseek::storage {
namespace {

constexpr size_t kMaxAncestors = 32;

uint64_t draw_id(Random& random) {
  return std::max<uint64_t>(random.next(), 1);
}

}  // namespace

Lineage Lineage::found(Random& random) {
  return {.family = draw_id(random), .history = draw_id(random)};
}

std::optional<Lineage> Lineage::decode(std::string_view encoded) {
  Lineage lineage;
  if (encoded.empty()) return lineage;
  if (!take(encoded, lineage.family) || !take(encoded, lineage.history) ||
      !take(encoded, lineage.generation) || lineage.family == 0 || lineage.history == 0 ||
      encoded.size() > kMaxAncestors * sizeof(Ancestor)) {
    return std::nullopt;
  }
  while (!encoded.empty()) {
    if (!take(encoded, lineage.ancestors.emplace_back())) return std::nullopt;
  }
  return lineage;
}

std::string Lineage::encode() const {
  std::string bytes;
  if (family == 0) return bytes;
  for (const uint64_t number : {family, history, generation}) append(bytes, number);
  for (const Ancestor& ancestor : ancestors) append(bytes, ancestor);
  return bytes;
}

void Lineage::branch(Offset at, int64_t now_ms, Random& random) {
  // A replica takes its primary's lineage before it has caught up with it.
  for (Ancestor& ancestor : ancestors) ancestor.end = std::min(ancestor.end, at);
  if (ancestors.size() == kMaxAncestors) ancestors.erase(ancestors.begin());
  ancestors.push_back({history, at, generation, now_ms});
  history = draw_id(random);
}

void Lineage::promote(Offset at, int64_t now_ms, Random& random) {
  // Under a slow clock, this step still puts it a billion writes ahead of the primary before it.
  constexpr uint64_t kLeastStepMs = 1000;
  branch(at, now_ms, random);
  // A count would give the same number to two replicas of one primary that are promoted in turn.
  generation = std::max<uint64_t>(generation + kLeastStepMs, std::max<int64_t>(now_ms, 0));
}

void Lineage::start_over(Random& random) {
  *this = {.family = family, .history = draw_id(random), .generation = generation};
}

bool Lineage::continues(const Lineage& other, Offset offset, int64_t reclaimed_until_ms) const {
  const auto can_follow = [&](uint64_t name, Offset end) {
    const auto is_within = [&](const Ancestor& its) {
      // Once it had left that history, it dropped collections without knowing the rest of it.
      return its.history == name && offset <= its.end &&
             (offset < its.end || offset == end || reclaimed_until_ms == 0);
    };
    return offset <= end &&
           (name == other.history || std::ranges::any_of(other.ancestors, is_within));
  };
  const auto can_follow_ancestor = [&](const Ancestor& own) {
    return can_follow(own.history, own.end) && reclaimed_until_ms <= own.ended_at_ms;
  };
  return family == other.family &&
         (can_follow(history, ~Offset{0}) || std::ranges::any_of(ancestors, can_follow_ancestor));
}

uint64_t Lineage::rank(Offset offset) const {
  constexpr unsigned kGenerationShift = 20;
  const auto within =
      std::ranges::find_if(ancestors, [&](const Ancestor& each) { return offset <= each.end; });
  return ((within == ancestors.end() ? generation : within->generation) << kGenerationShift) +
         offset;
}

}  // namespace oneseek::storage
