#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "storage/store/store.h"

namespace oneseek::storage {

/// Where a replica says that it serves. Two links with the same identity are one replica's.
struct ReplicaIdentity {
  std::string host;
  uint16_t port = 0;
  uint16_t native_port = 0;

  bool operator==(const ReplicaIdentity&) const = default;
};

/// The replicas that a primary is feeding. It tells the store's Quorum what they have confirmed.
/// Safe on any thread.
class ReplicaSet {
 public:
  /// A replica is *in step* while it takes no longer than this to sync what the primary had when it
  /// last caught up. So one that is silent falls out of step too.
  static constexpr int64_t kInStepMs = 5000;

  using Seat = uint64_t;

  struct Replica {
    Seat seat;
    ReplicaIdentity identity;
    /// What it has synced. Nothing while it is being sent a copy.
    std::optional<Offset> offset;
    bool in_step = false;
    int64_t silent_ms = 0;
  };

  ReplicaSet(Store& store, const Clock& clock) : store_(store), clock_(clock) {}

  /// It takes the place of any with the same identity.
  [[nodiscard]] Seat add(ReplicaIdentity identity);
  void remove(Seat seat);
  [[nodiscard]] bool has(Seat seat) const;
  /// It is taking a copy, and counts for nothing until it has acknowledged that.
  void note_copying(Seat seat);
  void acknowledge(Seat seat, uint64_t history, Offset offset);
  /// Notices those that have fallen out of step. Call it a few times a second.
  void tick();

  [[nodiscard]] std::vector<Replica> list() const;
  /// How many have synced this history up to `offset`.
  [[nodiscard]] size_t count_at(uint64_t history, Offset offset) const;

 private:
  struct Member {
    Seat seat;
    ReplicaIdentity identity;
    int64_t heard_at_ms;
    uint64_t history = 0;  ///< Of its last acknowledgement.
    Offset offset = 0;
    Offset goal = 0;
    int64_t in_step_until_ms = 0;
  };

  void tell_quorum();

  Store& store_;
  const Clock& clock_;
  mutable std::mutex mutex_;
  std::vector<Member> members_;
  Seat seats_ = 0;
};

}  // namespace oneseek::storage
