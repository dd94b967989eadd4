#include "client/cli/target/target.h"

#include <fmt/format.h>

#include <cstdlib>
#include <fstream>
#include <utility>

#include "client/cli/arguments/quantities.h"
#include "client/cli/io/standard_input.h"
#include "client/cli/target/redis_port.h"
#include "client/descriptor.h"
#include "proto/frame.h"
#include "storage/base/limits.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::optional<std::string> from_environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr && *value != '\0' ? std::optional<std::string>(value) : std::nullopt;
}

Result<std::string> read_password(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) return fail(ErrorCode::io, path + ": " + client::errno_text());
  std::string password(proto::kMaxUnauthenticatedBodyBytes, '\0');
  file.read(password.data(), std::ssize(password));
  password.resize(file.gcount());
  if (password.starts_with(kByteOrderMark)) password.erase(0, kByteOrderMark.size());
  while (password.ends_with('\n') || password.ends_with('\r')) password.pop_back();
  if (password.empty()) return fail(ErrorCode::invalid_argument, path + " holds no password");
  return password;
}

Result<std::optional<uint32_t>> parse_database(const std::optional<std::string>& text) {
  if (!text) return std::nullopt;
  const auto number = parse_number<uint32_t>(*text);
  if (number && *number < storage::kMaxDatabases) return number;
  return fail(ErrorCode::invalid_argument,
              fmt::format("'{}' is not a database; give a number from 0 to {}", *text,
                          storage::kMaxDatabases - 1));
}

}  // namespace

void Target::declare(Arguments& arguments) {
  arguments.optional("-s,--server", server_,
                     "HOST:PORT, unix:PATH, sentinel://HOST:PORT,.../NAME or a URL; else "
                     "ONESEEK_SERVER, else 127.0.0.1:7433");
  arguments.optional("-p,--port", port_, "The server's port");
  arguments.optional("--db", database_, "The database, by number; else 0, and for export all");
  arguments.optional("--at", snapshot_name_, "Read the server's snapshot of this name");
  arguments.optional("--snapshot", snapshot_file_, "Read this snapshot file, with no server");
  arguments.optional("--password-file", password_file_,
                     "Holds the password; also ONESEEK_PASSWORD");
  arguments.optional("--timeout", timeout_, "How long to wait for a silent server; 0 is for ever");
  arguments.flag("--tls", tls_wanted_, "Use TLS; each of the next four implies it");
  arguments.optional("--tls-ca", tls_.ca_file, "Trust this authority and not the system's");
  arguments.optional("--tls-cert", tls_.cert_file, "Present this certificate");
  arguments.optional("--tls-key", tls_.key_file, "The key of that certificate");
  arguments.optional("--tls-server-name", tls_.server_name, "The name that the server must prove");
}

Result<Endpoint> Target::endpoint() const {
  return parse_endpoint(
      server_.value_or(from_environment("ONESEEK_SERVER").value_or("127.0.0.1:7433")), port_);
}

std::optional<std::string> Target::database_text() const {
  return database_ || snapshot_file_ ? database_ : endpoint().value_or(Endpoint()).database;
}

Result<std::optional<uint32_t>> Target::database() const {
  return parse_database(database_text());
}

Result<std::optional<uint32_t>> Target::stated_database() const {
  return parse_database(database_);
}

Result<> Target::select(std::optional<std::string> database) {
  std::optional<std::string> before = std::exchange(database_, std::move(database));
  Result<> reached = source().and_then([](Source* selected) { return selected->ping(); });
  if (reached && conversation_) {
    const std::string number = std::to_string(this->database()->value_or(0));
    reached = conversation_->call({"SELECT", number}).map([](const Value& /*ok*/) {});
    if (!conversation_->is_open()) end_conversation();
  }
  if (!reached) database_ = std::move(before);
  return reached;
}

Result<ClientOptions> Target::client_options() const {
  if (snapshot_file_) {
    return fail(ErrorCode::read_only,
                "a snapshot file is read-only, and this command needs a server; drop --snapshot");
  }
  if (snapshot_name_ == "") return fail(ErrorCode::invalid_argument, "--at needs a name");
  const Result<Endpoint> place = endpoint();
  ONESEEK_TRY(place);
  ClientOptions options;
  const auto timeout = parse_duration(timeout_);
  ONESEEK_TRY(timeout);
  options.timeout = options.connect_timeout = *timeout;

  const auto given = place->password ? place->password : from_environment("ONESEEK_PASSWORD");
  const auto file =
      password_file_ || given ? password_file_ : from_environment("ONESEEK_PASSWORD_FILE");
  const auto password = file ? read_password(*file) : given.value_or("");
  ONESEEK_TRY(password);
  options.password = *password;

  if (tls_wanted_ || place->tls ||
      !(tls_.ca_file + tls_.cert_file + tls_.key_file + tls_.server_name).empty()) {
    options.tls = tls_;
  }
  return options;
}

Result<> Target::connect() {
  if (client_) return {};
  const auto options = client_options();
  ONESEEK_TRY(options);
  auto client = connect_to_native_port(address(), *options);
  if (!client && client.error().code == ErrorCode::unauthenticated) {
    client.error().message += " (the password comes from ONESEEK_PASSWORD or --password-file";
    client.error().message +=
        options->tls ? ", and certificates from --tls-ca and --tls-cert)" : ")";
  }
  ONESEEK_TRY(client);
  client_ = *client;
  return {};
}

Result<Source*> Target::source() {
  if (snapshot_file_ && snapshot_name_) {
    return fail(ErrorCode::invalid_argument, "give --at or --snapshot, not both");
  }
  const auto selected = database();
  ONESEEK_TRY(selected);
  if (!source_ && snapshot_file_) {
    auto file = file_source(*snapshot_file_);
    ONESEEK_TRY(file);
    source_ = std::move(*file);
  } else if (!source_) {
    ONESEEK_TRY(connect());
    source_ = server_source(client_->at(snapshot_name_.value_or("")));
  }
  source_->select(selected->value_or(0));
  return source_.get();
}

Result<Client*> Target::server() {
  if (snapshot_name_) {
    return fail(ErrorCode::read_only,
                "a snapshot is read-only, and this command needs the live store; drop --at");
  }
  const auto selected = database();
  ONESEEK_TRY(selected);
  ONESEEK_TRY(connect());
  client_ = client_->database(selected->value_or(0));
  return &*client_;
}

Result<Conversation*> Target::conversation() {
  if (!conversation_) {
    auto opened = server().and_then([](const Client* client) { return client->converse(); });
    ONESEEK_TRY(opened);
    conversation_ = std::move(*opened);
  }
  return &*conversation_;
}

std::string Target::name() const {
  const std::string place =
      snapshot_file_.value_or(snapshot_name_ ? address() + " at " + *snapshot_name_ : address());
  const std::optional<std::string> number = database_text();
  return number ? place + "[" + *number + "]" : place;
}

}  // namespace oneseek::cli
