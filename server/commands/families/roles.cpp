// Whether this server follows a primary, and who follows it.

#include <fmt/format.h>

#include "server/commands/blocking.h"
#include "server/commands/families/families.h"
#include "server/replication/standing.h"
#include "storage/replication/frames.h"

namespace oneseek::server::commands {
namespace {

/// Nothing for NO ONE.
Result<std::optional<Address>> primary_argument(std::string_view host, std::string_view port) {
  constexpr size_t kMaxHostBytes = 255;
  if (spells(host, "no") && spells(port, "one")) return std::nullopt;
  const int64_t number = storage::parse_integer(port).value_or(0);
  if (number < 1 || number > UINT16_MAX) return refuse("Invalid master port");
  const auto is_visible = [](char byte) { return byte > ' ' && byte <= '~'; };
  if (host.empty() || host.size() > kMaxHostBytes || !std::ranges::all_of(host, is_visible)) {
    return refuse("Invalid master host; give a host's name or its IP address");
  }
  return Address{.host = std::string(host), .port = static_cast<uint16_t>(number)};
}

Result<> replicaof(Call& call) {
  const auto primary = primary_argument(call.words[1], call.words[2]);
  ONESEEK_TRY(primary);
  if (call.transaction == nullptr) {
    return refuse(
        "this server serves one snapshot file, and has no store to follow a primary with");
  }
  auto standing = replication::Standing::read(*call.transaction, call.client.services);
  ONESEEK_TRY(standing);
  replication::RoleNote& note = standing->note;
  const bool stopped = standing->link.phase == replication::Phase::stopped;
  // Writing the role anew is what lets a replica take unrelated data.
  const bool refusing = standing->link.phase == replication::Phase::refusing;
  if (note.primary == *primary && !stopped && !refusing) {
    call.reply.status(*primary ? "OK Already connected to specified master" : "OK");
    return {};
  }
  if (*primary) {
    // To go on from the same place would only meet the same command.
    if (stopped) note.position = {};
    note.follow(**primary);
    note.by_command = true;
  } else {
    note.take_over();
  }
  call.client.services.link.bell.ring();
  call.reply.ok();
  return note.write(*call.transaction);
}

void list_replicas(const replication::Standing& standing, Reply& reply) {
  const size_t start = reply.position();
  size_t count = 0;
  for (const replication::Standing::Replica& replica : standing.replicas) {
    if (!replica.has_copy) continue;
    reply.array(3);
    reply.bulks({replica.identity.host, std::to_string(replica.identity.port),
                 std::to_string(replica.offset)});
    ++count;
  }
  reply.array_since(start, count);
}

Result<> role(Call& call) {
  using replication::Phase;
  const auto standing = replication::Standing::read(*call.reader, call.client.services);
  ONESEEK_TRY(standing);
  const std::optional<Address>& primary = standing->note.primary;
  const auto offset = static_cast<int64_t>(standing->offset);
  Reply& reply = call.reply;
  if (!primary) {
    reply.array(3);
    reply.bulk("master");
    reply.integer(offset);
    list_replicas(*standing, reply);
    return {};
  }
  const Phase phase = standing->link.phase;
  reply.array(5);
  reply.bulks({"slave", primary->host});
  reply.integer(primary->port);
  reply.bulk(phase == Phase::following ? "connected"
             : phase == Phase::copying ? "sync"
                                       : "connect");
  reply.integer(phase == Phase::following ? offset : -1);
  return {};
}

/// It waits for all that was written before it, by any client.
Result<> wait_for_replicas(Call& call) {
  ClientState& client = call.client;
  if (client.follows_primary()) {
    return refuse(
        "WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a "
        "replica is configured to be writable (which is not the default) writes to replicas are "
        "just local and are not propagated.");
  }
  const Result<int64_t> wanted = integer_argument(call.words[1]);
  ONESEEK_TRY(wanted);
  const Result<std::chrono::milliseconds> timeout = timeout_in_milliseconds(call.words[2]);
  ONESEEK_TRY(timeout);
  if (client.engine == nullptr)
    return refuse("this server serves one snapshot file, and has no replicas");

  // Set before the count, so that an acknowledgement in between is not missed.
  if (may_block(call) && !is_retry(call)) {
    client.blocking->alarm = client.services.feeds.add_waiter(client.record);
  }
  const storage::Engine::Progress progress = client.engine->progress();
  storage::Offset offset = progress.committed;
  if (is_retry(call)) {
    offset =
        std::min<storage::Offset>(offset, storage::parse_integer(first_notes(call)[0]).value_or(0));
  }
  const size_t count = client.engine->replicas().count_at(progress.lineage.history, offset);
  if (std::cmp_less(count, *wanted) && may_block(call) && !client.blocking->is_last_try) {
    return block(call, {.timeout = *timeout, .notes = {std::to_string(offset)}});
  }
  call.reply.integer(static_cast<int64_t>(count));
  return {};
}

/// From a replica. The connection then carries the stream of storage/replication/frames.h.
Result<> osync(Call& call) {
  ClientState& client = call.client;
  if (call.words[1] != std::to_string(storage::kStreamVersion)) {
    return refuse(
        fmt::format("it speaks version {} of the replication stream, and not {}; run "
                    "the same release on both servers",
                    storage::kStreamVersion, excerpt(call.words[1])));
  }
  if (!call.reply.begin_transfer({})) return refuse("OSYNC is for the Redis port");
  auto feeder = replication::Feeder::open(client.services, client.record, call.words[2]);
  if (!feeder && feeder.error().code == ErrorCode::not_empty) {
    return fail(prefixed_error(replication::kUnrelated, feeder.error().message));
  }
  ONESEEK_TRY(feeder);
  client.subscriber.reset();
  client.feeder = std::move(*feeder);
  return {};
}

}  // namespace

Family role_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"replicaof", 3, kNoScript | kWatch,            kNoKeys, replicaof},
      {"slaveof",   3, kNoScript | kWatch,            kNoKeys, replicaof},
      {"role",      1, kNoScript | kBrief,            kNoKeys, role},
      {"wait",      3, kNoScript | kBlocking,         kNoKeys, wait_for_replicas},
      {"osync",     3, kNoScript | kNoMulti | kBrief, kNoKeys, osync},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
