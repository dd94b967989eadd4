#pragma once

#include <vector>

#include "server/replication/role_note.h"
#include "server/session/services.h"

namespace oneseek::server::replication {

/// The stored role together with the state of its links: what INFO, ROLE and the metrics port show.
/// Offsets and lags count the bytes of a Redis's stream, and otherwise records.
struct Standing {
  struct Replica {
    storage::ReplicaIdentity identity;
    bool has_copy;
    bool in_step;
    uint64_t offset;
    uint64_t lag;
    int64_t silent_ms;
  };

  RoleNote note;
  LinkState link;
  std::string history;  ///< 40 digits. Empty for a store that has had no part in replication.
  uint64_t offset = 0;
  uint64_t lag = 0;  ///< What the primary is known to have beyond `offset`.
  std::vector<Replica> replicas;

  [[nodiscard]] static Result<Standing> read(storage::Reader& reader, const Services& services);

  [[nodiscard]] bool counts_bytes() const { return !note.position.history.empty(); }
  [[nodiscard]] size_t replicas_in_step() const;
  /// An error if a follower has given up, or has nothing of its primary yet. It names no key.
  [[nodiscard]] Result<> health() const;
};

[[nodiscard]] std::string_view name_of(Phase phase);
/// The address of its Redis port, or of its native one if it has no other.
[[nodiscard]] std::string name_of(const storage::ReplicaIdentity& replica);

}  // namespace oneseek::server::replication
