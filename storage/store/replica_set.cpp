#include "storage/store/replica_set.h"

#include <algorithm>

namespace oneseek::storage {

ReplicaSet::Seat ReplicaSet::add(ReplicaIdentity identity) {
  const std::lock_guard lock(mutex_);
  std::erase_if(members_, [&](const Member& member) { return member.identity == identity; });
  members_.push_back({++seats_, std::move(identity), clock_.steady_ms()});
  tell_quorum();
  return seats_;
}

void ReplicaSet::remove(Seat seat) {
  const std::lock_guard lock(mutex_);
  std::erase_if(members_, [&](const Member& member) { return member.seat == seat; });
  tell_quorum();
}

bool ReplicaSet::has(Seat seat) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::find(members_, seat, &Member::seat) != members_.end();
}

void ReplicaSet::note_copying(Seat seat) {
  const std::lock_guard lock(mutex_);
  const auto member = std::ranges::find(members_, seat, &Member::seat);
  if (member == members_.end()) return;
  *member = {seat, member->identity, clock_.steady_ms()};
  tell_quorum();
}

void ReplicaSet::acknowledge(Seat seat, uint64_t history, Offset offset) {
  const std::lock_guard lock(mutex_);
  const auto member = std::ranges::find(members_, seat, &Member::seat);
  if (member == members_.end()) return;
  member->heard_at_ms = clock_.steady_ms();
  member->history = history;
  member->offset = offset;
  if (offset >= member->goal) {
    const Store::Instant now = store_.now();
    member->goal = now.role().offset_at(now.horizon);
    member->in_step_until_ms = member->heard_at_ms + kInStepMs;
  }
  tell_quorum();
}

void ReplicaSet::tick() {
  const std::lock_guard lock(mutex_);
  tell_quorum();
}

void ReplicaSet::tell_quorum() {
  const size_t needed = store_.quorum().needed();
  if (needed == 0) return;
  const uint64_t history = store_.now().role().lineage().history;
  const int64_t now_ms = clock_.steady_ms();
  std::vector<Offset> offsets;
  size_t in_step = 0;
  for (const Member& member : members_) {
    if (member.history != history || history == 0) continue;
    offsets.push_back(member.offset);
    if (now_ms < member.in_step_until_ms) ++in_step;
  }
  if (offsets.size() < needed) return store_.quorum().report(history, false, 0, false);
  std::ranges::sort(offsets, std::greater());
  store_.confirm(history, false, offsets[needed - 1], in_step >= needed);
}

std::vector<ReplicaSet::Replica> ReplicaSet::list() const {
  const std::lock_guard lock(mutex_);
  const int64_t now_ms = clock_.steady_ms();
  std::vector<Replica> replicas;
  replicas.reserve(members_.size());
  for (const Member& member : members_) {
    const bool has_copy = member.history != 0;
    replicas.push_back({member.seat, member.identity,
                        has_copy ? std::optional(member.offset) : std::nullopt,
                        has_copy && now_ms < member.in_step_until_ms, now_ms - member.heard_at_ms});
  }
  return replicas;
}

size_t ReplicaSet::count_at(uint64_t history, Offset offset) const {
  const std::lock_guard lock(mutex_);
  return std::ranges::count_if(members_, [&](const Member& member) {
    return history != 0 && member.history == history && member.offset >= offset;
  });
}

}  // namespace oneseek::storage
