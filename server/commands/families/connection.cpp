#include <fmt/format.h>

#include <tuple>
#include <unordered_set>

#include "server/commands/families/client_type.h"
#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

constexpr std::string_view kOnlyUser = "default";
constexpr size_t kMaxLabelBytes = 1024;

/// A label appears in CLIENT LIST, so it must not be able to pass for another field or line.
Result<> check_label(std::string_view subject, std::string_view label) {
  if (label.size() > kMaxLabelBytes) {
    return refuse(fmt::format("{} cannot be longer than {} bytes.", subject, kMaxLabelBytes));
  }
  if (std::ranges::all_of(label, [](char byte) { return byte >= '!' && byte <= '~'; })) return {};
  return refuse(fmt::format("{} cannot contain spaces, newlines or special characters.", subject));
}

Result<> name_client(ClientState& client, std::string_view name) {
  ONESEEK_TRY(check_label("Client names", name));
  client.record.set_name(std::string(name));
  return {};
}

Result<> sign_in(ClientState& client, std::string_view user, std::string_view password) {
  if (user == kOnlyUser && client.session.authenticate(password)) return {};
  return fail(prefixed_error("WRONGPASS", "invalid username-password pair or user is disabled."));
}

Result<> apply_hello_options(ClientState& client, Words options) {
  std::optional<std::string_view> name;
  while (!options.empty()) {
    if (spells(options[0], "auth") && options.size() >= 3) {
      ONESEEK_TRY(sign_in(client, options[1], options[2]));
      options = options.subspan(3);
    } else if (spells(options[0], "setname") && options.size() >= 2) {
      name = options[1];
      options = options.subspan(2);
    } else {
      return refuse("Syntax error in HELLO option '" + excerpt(options[0]) + "'");
    }
  }
  if (name && client.session.authenticated()) return name_client(client, *name);
  return {};
}

std::string flag_letters(const ClientRecord& record) {
  std::string letters;
  if (record.subscriptions[pubsub::kMonitor] != 0) letters += 'O';
  if (record.is_replica) letters += 'S';
  if (record.subscribes()) letters += 'P';
  if (record.block != Block::none) letters += 'b';
  if (record.on_unix_socket) letters += 'U';
  return letters.empty() ? "N" : letters;
}

/// A command's words stay in the input, and all replies lie in one buffer. Clients need the fields
/// that are therefore zero all the same.
std::string describe_buffers(const ClientRecord& record) {
  const size_t input_bytes = record.input_bytes;
  const size_t spare_bytes = record.spare_input_bytes;
  const size_t output_bytes = record.output_bytes;
  return fmt::format("multi={} qbuf={} qbuf-free={} argv-mem=0 obl={} oll=0 omem={} tot-mem={}",
                     record.queued_commands.load(), input_bytes, spare_bytes, output_bytes,
                     output_bytes, input_bytes + spare_bytes + output_bytes);
}

std::string describe_client(const ClientRecord& record, const Call& call) {
  const auto seconds_since = [now = std::chrono::steady_clock::now()](Instant then) {
    return std::chrono::duration_cast<std::chrono::seconds>(now - std::min(then, now)).count();
  };
  const ClientRecord::Library library = record.library();
  const int last = record.last_command;
  const std::string_view command = &record == &call.client.record ? call.command->name
                                   : last < 0                     ? "NULL"
                                                                  : record.protocol->commands[last];
  return fmt::format(
      "id={} addr={} laddr={} fd={} name={} age={} idle={} flags={} db={} sub={} psub={} ssub={} "
      "{} cmd={} user={} lib-name={} lib-ver={} protocol={}\n",
      record.id, record.peer, record.local, record.descriptor, record.name(),
      seconds_since(record.connected), seconds_since(record.last_active), flag_letters(record),
      record.database.load(), record.subscriptions[pubsub::kChannel].load(),
      record.subscriptions[pubsub::kPattern].load(),
      record.subscriptions[pubsub::kShardChannel].load(), describe_buffers(record), command,
      kOnlyUser, library.name, library.version, record.protocol->name);
}

/// Which clients CLIENT LIST is to show.
Result<std::function<bool(const ClientRecord&)>> parse_client_filter(Words options) {
  if (options.empty()) return [](const ClientRecord& /*any*/) { return true; };
  if (spells(options[0], "type") && options.size() == 2) {
    const Result<ClientType> type = client_type_argument(options[1]);
    ONESEEK_TRY(type);
    return [wanted = *type](const ClientRecord& record) { return type_of(record) == wanted; };
  }
  if (!spells(options[0], "id") || options.size() == 1) return syntax_error();
  std::unordered_set<uint64_t> ids;
  for (const std::string_view word : options.subspan(1)) {
    const auto id = storage::parse_integer(word);
    if (!id) return refuse("Invalid client ID");
    ids.insert(*id);
  }
  return [ids](const ClientRecord& record) { return ids.contains(record.id); };
}

Result<> echo(Call& call) {
  call.reply.bulk(call.words[1]);
  return {};
}

Result<> ping(Call& call) {
  if (call.words.size() > 2) return wrong_arity(call.command->name);
  if (call.client.in_subscriber_mode()) {
    call.reply.array(2);
    call.reply.bulks({"pong", call.words.size() == 2 ? call.words[1] : ""});
    return {};
  }
  if (call.words.size() == 2) return echo(call);
  call.reply.status("PONG");
  return {};
}

Result<> select(Call& call) {
  const Result<storage::Database> database = call.database_at(1);
  ONESEEK_TRY(database);
  call.client.database = *database;
  call.reply.ok();
  return {};
}

Result<> hello(Call& call) {
  ClientState& client = call.client;
  Dialect dialect = call.reply.dialect();
  if (call.words.size() > 1) {
    const auto number = storage::parse_integer(call.words[1]);
    if (!number) return refuse("Protocol version is not an integer or out of range");
    if (*number != 2 && *number != 3) {
      return fail(prefixed_error("NOPROTO", "unsupported protocol version"));
    }
    dialect = static_cast<Dialect>(*number);
    ONESEEK_TRY(apply_hello_options(client, call.words.subspan(2)));
  }
  if (!client.session.authenticated()) {
    return fail(ErrorCode::unauthenticated,
                "HELLO must be called with the client already authenticated, otherwise the HELLO "
                "AUTH <user> <pass> option can be used to authenticate the client and select the "
                "RESP protocol version at the same time");
  }
  Reply& reply = call.reply;
  reply.switch_to(dialect);
  reply.map(7);
  reply.bulks({"server", "redis", "version", kRedisVersion, "proto"});
  reply.integer(static_cast<int64_t>(dialect));
  reply.bulk("id");
  reply.integer(static_cast<int64_t>(client.record.id));
  reply.bulks(
      {"mode", "standalone", "role", client.follows_primary() ? "replica" : "master", "modules"});
  reply.array(0);
  return {};
}

Result<> auth(Call& call) {
  const Words words = call.words;
  if (words.size() > 3) return syntax_error();
  if (words.size() == 2 && call.client.services.config.password.empty()) {
    return refuse(
        "AUTH <password> called without any password configured for the default user. Are you "
        "sure your configuration is correct?");
  }
  call.reply.ok();
  return sign_in(call.client, words.size() == 3 ? words[1] : kOnlyUser, words.back());
}

Result<> reset(Call& call) {
  call.client.end_transaction();
  call.client.subscriber.reset();
  call.reply.switch_to(Dialect::basic);
  std::ignore = call.reply.set_replying(Reply::Replying::on);
  call.client.database = 0;
  call.client.record.set_name({});
  call.client.session.sign_out();
  call.reply.status("RESET");
  return {};
}

Result<> quit(Call& call) {
  call.reply.ok();
  call.client.subscriber.reset();
  call.client.session.close();
  return {};
}

Result<> client_id(Call& call) {
  call.reply.integer(static_cast<int64_t>(call.client.record.id));
  return {};
}

Result<> client_setname(Call& call) {
  call.reply.ok();
  return name_client(call.client, call.words[2]);
}

Result<> client_getname(Call& call) {
  const std::string name = call.client.record.name();
  name.empty() ? call.reply.null() : call.reply.bulk(name);
  return {};
}

Result<> client_setinfo(Call& call) {
  const std::string_view attribute = call.words[2];
  const bool is_name = spells(attribute, "lib-name");
  if (!is_name && !spells(attribute, "lib-ver")) {
    return refuse("Unrecognized option '" + excerpt(attribute) + "'");
  }
  ONESEEK_TRY(check_label(attribute, call.words[3]));
  ClientRecord::Library library = call.client.record.library();
  (is_name ? library.name : library.version) = call.words[3];
  call.client.record.set_library(std::move(library));
  call.reply.ok();
  return {};
}

Result<> client_info(Call& call) {
  call.reply.verbatim("txt", describe_client(call.client.record, call));
  return {};
}

Result<> client_reply(Call& call) {
  using enum Reply::Replying;
  const std::string_view mode = call.words[2];
  if (!spells(mode, "on") && !spells(mode, "off") && !spells(mode, "skip")) return syntax_error();
  if (!call.reply.set_replying(spells(mode, "on") ? on : spells(mode, "off") ? off : skip)) {
    return refuse("CLIENT REPLY works only on the Redis port");
  }
  call.reply.ok();
  return {};
}

Result<> client_list(Call& call) {
  const auto shows = parse_client_filter(call.words.subspan(2));
  ONESEEK_TRY(shows);
  std::string lines;
  for (const auto& record : call.client.services.clients.list()) {
    if ((*shows)(*record)) lines += describe_client(*record, call);
  }
  call.reply.verbatim("txt", lines);
  return {};
}

}  // namespace

Family connection_commands() {
  constexpr Flags kAtAnyTime = kBeforeAuth | kUnqueued | kWhileSubscribed;
  // clang-format off
  static constexpr Command kRows[] = {
      {"ping",           -1, kWhileSubscribed,        kNoKeys, ping},
      {"echo",            2, 0,                       kNoKeys, echo},
      {"select",          2, 0,                       kNoKeys, select},
      {"hello",          -1, kBeforeAuth | kNoMulti,  kNoKeys, hello},
      {"auth",           -2, kBeforeAuth | kNoMulti,  kNoKeys, auth},
      {"reset",           1, kAtAnyTime,              kNoKeys, reset},
      {"quit",           -1, kAtAnyTime,              kNoKeys, quit},
      {"client",         -2, kContainer | kNoScript,  kNoKeys, help},
      {"client|id",       2, 0,                       kNoKeys, client_id},
      {"client|setname",  3, 0,                       kNoKeys, client_setname},
      {"client|getname",  2, 0,                       kNoKeys, client_getname},
      {"client|setinfo",  4, 0,                       kNoKeys, client_setinfo},
      {"client|info",     2, 0,                       kNoKeys, client_info},
      {"client|reply",    3, kNoMulti,                kNoKeys, client_reply},
      {"client|list",    -2, kBrief,                  kNoKeys, client_list},
      {"client|help",     2, 0,                       kNoKeys, help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
