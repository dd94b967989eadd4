#include "server/commands/role_info.h"

namespace oneseek::server::commands {
namespace {

void describe_link(InfoText& info, const replication::Standing& standing) {
  using replication::Phase;
  const replication::LinkState& link = standing.link;
  const auto seconds_since = [](replication::LinkState::Time then) {
    return (std::chrono::steady_clock::now() - then) / std::chrono::seconds(1);
  };
  info.field("master_link_status", link.phase == Phase::following ? "up" : "down");
  info.field("master_last_io_seconds_ago", link.last_heard ? seconds_since(*link.last_heard) : -1);
  info.field("master_sync_in_progress", link.phase == Phase::copying ? 1 : 0);
  info.field("slave_read_repl_offset", standing.offset + standing.lag);
  info.field("slave_repl_offset", standing.offset);
  if (link.phase == Phase::copying) {
    const auto& [total_bytes, received_bytes, loaded_bytes, keys] = link.copy;
    info.field("master_sync_total_bytes", total_bytes ? static_cast<int64_t>(*total_bytes) : -1);
    info.field("master_sync_read_bytes", received_bytes);
    info.field("oneseek_sync_loaded_bytes", loaded_bytes);
    info.field("oneseek_sync_loaded_keys", keys);
  }
  // Sentinel passes over a replica whose link has been down for long, but not one that never had
  // a link. One that has refused an empty primary is just the one to promote.
  if (link.phase != Phase::following) {
    info.field("master_link_down_since_seconds",
               link.was_refused ? -1 : seconds_since(link.down_since));
  }
  info.field("slave_read_only", 1);
  info.field("oneseek_link_state", name_of(link.phase));
  info.field("oneseek_has_copy", standing.note.has_copy ? 1 : 0);
  if (!link.error.empty()) info.field("oneseek_link_error", link.error);
}

void describe_replicas(InfoText& info, const Config& config,
                       const replication::Standing& standing) {
  info.field("connected_slaves", standing.replicas.size());
  info.field("min_slaves_good_slaves", standing.replicas_in_step());
  info.field("oneseek_min_replicas", config.min_replicas);
  size_t index = 0;
  for (const auto& [identity, has_copy, in_step, offset, lag, silent_ms] : standing.replicas) {
    info.field(fmt::format("slave{}", index++),
               fmt::format("ip={},port={},state={},offset={},lag={},lag_records={}", identity.host,
                           identity.port, has_copy ? "online" : "send_bulk", offset,
                           silent_ms / 1000, lag));
  }
}

}  // namespace

void describe_role(InfoText& info, const Config& config, const replication::Standing& standing) {
  const replication::RoleNote& note = standing.note;
  info.section("replication", "Replication");
  info.field("role", note.primary ? "slave" : "master");
  if (note.primary) {
    info.field("master_host", note.primary->host);
    info.field("master_port", note.primary->port);
    describe_link(info, standing);
    // Sentinel never promotes a priority of 0. Redis could not follow a store that followed it.
    const bool may_lead = note.has_copy && !standing.counts_bytes();
    info.field("slave_priority", may_lead ? config.replica_priority : 0);
  }
  describe_replicas(info, config, standing);
  if (standing.history.empty()) return;
  info.field("master_replid", standing.history);
  info.field("master_repl_offset", standing.offset);
  info.field("oneseek_offset_unit", standing.counts_bytes() ? "bytes" : "records");
}

}  // namespace oneseek::server::commands
