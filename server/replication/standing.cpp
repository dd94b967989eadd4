#include "server/replication/standing.h"

#include "storage/system/invariant.h"

namespace oneseek::server::replication {

Result<Standing> Standing::read(storage::Reader& reader, const LinkBoard& board) {
  Result<RoleNote> note = RoleNote::read(reader);
  ONESEEK_TRY(note);
  Standing standing{std::move(*note), board.state()};
  // The Follower has yet to hear of this role.
  if (standing.link.tenure != standing.note.tenure) standing.link = {};
  return standing;
}

uint64_t Standing::lag_bytes() const {
  if (link.phase != Phase::following) return 0;
  return link.received_offset - std::min(link.received_offset, note.position.offset);
}

Result<> Standing::health() const {
  if (!note.primary) return {};
  if (link.phase == Phase::stopped) {
    return fail(ErrorCode::unavailable,
                "this server has stopped following its primary; the log "
                "and `oneseek replicate --status` say why");
  }
  if (note.has_copy) return {};
  return fail(
      ErrorCode::unavailable,
      "this server has no copy of its primary's data yet; see `oneseek replicate --status`");
}

std::string_view name_of(Phase phase) {
  constexpr std::string_view kNames[]{"connecting", "copying", "following", "stopped"};
  return kNames[static_cast<size_t>(phase)];
}

}  // namespace oneseek::server::replication
