#include "server/replication/standing.h"

#include <fmt/format.h>

#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

uint64_t distance(uint64_t from, uint64_t to) {
  return to - std::min(from, to);
}

void add_lineage(storage::Engine& engine, Standing& standing) {
  const std::vector<storage::ReplicaSet::Replica> replicas = engine.replicas().list();
  const auto [lineage, committed, durable] = engine.progress();
  if (lineage.family == 0) return;
  standing.history = fmt::format("{:016x}{:016x}{:08x}", lineage.family, lineage.history,
                                 static_cast<uint32_t>(lineage.generation));
  if (standing.note.primary) {
    standing.offset = lineage.rank(durable);
    standing.lag = distance(durable, standing.link.received_offset);
    return;
  }
  standing.offset = lineage.rank(committed);
  for (const auto& [seat, identity, offset, in_step, silent_ms] : replicas) {
    standing.replicas.push_back({identity, offset.has_value(), in_step,
                                 offset ? lineage.rank(*offset) : 0,
                                 distance(offset.value_or(0), committed), silent_ms});
  }
}

}  // namespace

Result<Standing> Standing::read(storage::Reader& reader, const Services& services) {
  Result<RoleNote> note = RoleNote::read(reader);
  ONESEEK_TRY(note);
  Standing standing{std::move(*note), services.link.state()};
  // The Follower has yet to hear of this role.
  if (standing.link.tenure != standing.note.tenure) standing.link = {};
  if (standing.counts_bytes()) {
    standing.history = standing.note.position.history;
    standing.offset = standing.note.position.offset;
    standing.lag = distance(standing.offset, standing.link.received_offset);
  } else if (const Result<storage::Engine*> engine = services.data.engine()) {
    add_lineage(**engine, standing);
  }
  if (standing.link.phase != Phase::following) standing.lag = 0;
  return standing;
}

size_t Standing::replicas_in_step() const {
  return std::ranges::count(replicas, true, &Replica::in_step);
}

Result<> Standing::health() const {
  if (!note.primary) return {};
  if (link.phase == Phase::stopped || link.phase == Phase::refusing) {
    return fail(ErrorCode::unavailable,
                "this server has stopped following its primary; the log "
                "and `oneseek replicate --status` say why");
  }
  if (note.has_copy) return {};
  return fail(
      ErrorCode::unavailable,
      "this server has no copy of its primary's data yet; see `oneseek replicate --status`");
}

std::string name_of(const storage::ReplicaIdentity& replica) {
  return Address{replica.host, replica.port != 0 ? replica.port : replica.native_port}.text();
}

std::string_view name_of(Phase phase) {
  constexpr std::string_view kNames[]{"connecting", "copying", "following", "refusing", "stopped"};
  return kNames[static_cast<size_t>(phase)];
}

}  // namespace oneseek::server::replication
