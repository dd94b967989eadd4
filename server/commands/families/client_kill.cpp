#include "server/commands/families/client_type.h"
#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// A client must pass all the tests that are given.
struct KillFilter {
  std::optional<uint64_t> id;
  std::optional<std::string_view> peer;
  std::optional<std::string_view> local;
  std::optional<ClientType> type;
  bool spares_caller = true;

  [[nodiscard]] bool selects(const ClientRecord& client) const {
    return (!id || client.id == *id) && (!peer || client.peer == *peer) &&
           (!local || client.local == *local) && (!type || type_of(client) == *type);
  }
};

Result<> narrow(KillFilter& filter, std::string_view option, std::string_view value) {
  if (spells(option, "id")) {
    const int64_t id = storage::parse_integer(value).value_or(0);
    if (id < 1) return refuse("client-id should be greater than 0");
    filter.id = id;
  } else if (spells(option, "addr")) {
    filter.peer = value;
  } else if (spells(option, "laddr")) {
    filter.local = value;
  } else if (spells(option, "type")) {
    const Result<ClientType> type = client_type_argument(value);
    ONESEEK_TRY(type);
    filter.type = *type;
  } else if (spells(option, "user")) {
    if (value != "default") return refuse("No such user '" + excerpt(value) + "'");
  } else if (spells(option, "skipme") && (spells(value, "yes") || spells(value, "no"))) {
    filter.spares_caller = spells(value, "yes");
  } else {
    return syntax_error();
  }
  return {};
}

int64_t kill_selected(ClientState& caller, const KillFilter& filter) {
  Clients& clients = caller.services.clients;
  int64_t killed = 0;
  for (const auto& client : clients.list()) {
    const bool is_caller = client->id == caller.record.id;
    if (!filter.selects(*client) || (is_caller && filter.spares_caller)) continue;
    if (clients.dismiss(*client, is_caller ? Dismissal::after_replies : Dismissal::at_once)) {
      ++killed;
    }
  }
  return killed;
}

Result<> client_kill(Call& call) {
  Words options = call.words.subspan(2);
  if (options.size() == 1) {
    if (kill_selected(call.client, {.peer = options[0], .spares_caller = false}) == 0) {
      return refuse("No such client");
    }
    call.reply.ok();
    return {};
  }
  KillFilter filter;
  for (; options.size() >= 2; options = options.subspan(2)) {
    ONESEEK_TRY(narrow(filter, options[0], options[1]));
  }
  if (!options.empty()) return syntax_error();
  call.reply.integer(kill_selected(call.client, filter));
  return {};
}

Result<> client_unblock(Call& call) {
  const Words words = call.words;
  if (words.size() > 4) {
    return refuse("unknown subcommand or wrong number of arguments for '" + excerpt(words[1]) +
                  "'. Try CLIENT HELP.");
  }
  const bool fails = words.size() == 4 && !spells(words[3], "timeout");
  if (fails && !spells(words[3], "error"))
    return refuse("CLIENT UNBLOCK reason should be TIMEOUT or ERROR");
  const Result<int64_t> id = integer_argument(words[2]);
  ONESEEK_TRY(id);
  call.reply.zero_or_one(
      call.client.services.clients.unblock(*id, fails ? Block::to_fail : Block::to_time_out));
  return {};
}

}  // namespace

Family client_kill_commands() {
  // On a worker, a caller that kills itself is also dismissed before its next request is served.
  static constexpr Command kRows[] = {
      {"client|kill", -3, kBrief, kNoKeys, client_kill},
      {"client|unblock", -3, 0, kNoKeys, client_unblock},
  };
  return kRows;
}

}  // namespace oneseek::server::commands
