#pragma once

#include "server/replication/link_board.h"
#include "server/replication/role_note.h"

namespace oneseek::server::replication {

/// The stored role together with the state of its link: what INFO, ROLE and the metrics port show.
struct Standing {
  RoleNote note;
  LinkState link;

  [[nodiscard]] static Result<Standing> read(storage::Reader& reader, const LinkBoard& board);

  /// What has been received of the stream, and not yet applied.
  [[nodiscard]] uint64_t lag_bytes() const;
  /// An error if a follower has stopped, or has nothing of its primary yet. It names no key.
  [[nodiscard]] Result<> health() const;
};

[[nodiscard]] std::string_view name_of(Phase phase);

}  // namespace oneseek::server::replication
