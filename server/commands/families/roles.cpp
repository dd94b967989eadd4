// Whether this server follows a primary.

#include "server/commands/families/families.h"
#include "server/replication/standing.h"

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
  replication::LinkBoard& board = call.client.services.link;
  auto standing = replication::Standing::read(*call.transaction, board);
  ONESEEK_TRY(standing);
  replication::RoleNote& note = standing->note;
  const bool stopped = standing->link.phase == replication::Phase::stopped;
  if (note.primary == *primary && !stopped) {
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
  board.bell.ring();
  call.reply.ok();
  return note.write(*call.transaction);
}

Result<> role(Call& call) {
  using replication::Phase;
  const auto standing = replication::Standing::read(*call.reader, call.client.services.link);
  ONESEEK_TRY(standing);
  const auto& [note, link] = *standing;
  Reply& reply = call.reply;
  if (!note.primary) {
    reply.array(3);
    reply.bulk("master");
    reply.integer(0);
    reply.array(0);
    return {};
  }
  const bool up = link.phase == Phase::following;
  reply.array(5);
  reply.bulks({"slave", note.primary->host});
  reply.integer(note.primary->port);
  reply.bulk(up ? "connected" : link.phase == Phase::copying ? "sync" : "connect");
  reply.integer(up ? static_cast<int64_t>(note.position.offset) : -1);
  return {};
}

}  // namespace

Family role_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"replicaof", 3, kNoScript | kWatch, kNoKeys, replicaof},
      {"slaveof",   3, kNoScript | kWatch, kNoKeys, replicaof},
      {"role",      1, kNoScript | kBrief, kNoKeys, role},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
