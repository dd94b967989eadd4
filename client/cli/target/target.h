#pragma once

#include <memory>
#include <optional>
#include <string>

#include "client/cli/command.h"
#include "client/cli/target/endpoint.h"
#include "client/cli/target/source.h"
#include "oneseek/client.h"

namespace oneseek::cli {

/// What the options before the command point at: a server, a snapshot on it, or a snapshot file. It
/// opens that on first use, and keeps it for the prompt's later commands.
class Target {
 public:
  void declare(Arguments& arguments);

  /// The one that --db or a URL names, if any. `source` and `server` have it selected, or else 0.
  [[nodiscard]] Result<std::optional<uint32_t>> database() const;
  /// The same without the URL, for work that has no server.
  [[nodiscard]] Result<std::optional<uint32_t>> stated_database() const;
  /// Takes the place of --db, for the prompt. After an error nothing has changed.
  [[nodiscard]] Result<> select(std::optional<std::string> database);

  /// For the commands that only read.
  [[nodiscard]] Result<Source*> source();
  /// For all others, which --at and --snapshot rule out.
  [[nodiscard]] Result<Client*> server();
  /// For `call`, whose MULTI and WATCH last from one line of the prompt to the next.
  [[nodiscard]] Result<Conversation*> conversation();
  void end_conversation() { conversation_.reset(); }

  /// For a command that makes its own connections.
  [[nodiscard]] Result<ClientOptions> client_options() const;
  /// Empty if `client_options` fails on it.
  [[nodiscard]] std::string address() const { return endpoint().value_or(Endpoint()).address; }
  [[nodiscard]] const std::optional<std::string>& snapshot_name() const { return snapshot_name_; }
  /// For the prompt.
  [[nodiscard]] std::string name() const;
  [[nodiscard]] bool is_file() const { return snapshot_file_.has_value(); }

 private:
  [[nodiscard]] Result<Endpoint> endpoint() const;
  [[nodiscard]] std::optional<std::string> database_text() const;
  [[nodiscard]] Result<> connect();

  std::optional<std::string> server_;
  std::optional<std::string> port_;
  std::optional<std::string> database_;
  std::optional<std::string> snapshot_name_;
  std::optional<std::string> snapshot_file_;
  std::optional<std::string> password_file_;
  std::string timeout_ = "10s";
  bool tls_wanted_ = false;
  TlsOptions tls_;

  std::optional<Client> client_;
  std::optional<Conversation> conversation_;
  std::unique_ptr<Source> source_;
};

/// A command that only reads, and so works on any target.
class ReadCommand : public Command {
 public:
  Result<Answer> run(Target& target) final {
    return target.source().and_then([this](Source* source) { return read(*source); });
  }

 private:
  [[nodiscard]] virtual Result<Answer> read(Source& source) = 0;
};

/// A command that needs the server itself.
class ServerCommand : public Command {
 public:
  Result<Answer> run(Target& target) final {
    return target.server().and_then([this](const Client* client) { return ask(*client); });
  }

 private:
  [[nodiscard]] virtual Result<Answer> ask(const Client& client) = 0;
};

}  // namespace oneseek::cli
