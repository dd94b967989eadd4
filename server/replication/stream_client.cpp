#include "server/replication/stream_client.h"

#include "server/commands/dispatch.h"
#include "server/commands/monitor.h"

namespace oneseek::server::replication {
namespace {

/// Commands that run within a transaction use nothing of a Session but its shared parts.
class UnconnectedSession final : public Session {
 public:
  using Session::Session;

 private:
  [[noreturn]] static void unused() {
    storage::invariant(false, "a primary's commands need no connection");
    std::abort();
  }

  storage::Reader& reader() override { unused(); }
  bool ready_to_read(storage::Reader&, std::span<const std::string_view>) override { unused(); }
  void await_disk(std::function<void()>) override { unused(); }
  bool ready_to_write() override { unused(); }
  Result<storage::Transaction> begin() override { unused(); }
  void offload(Job, JobLength) override { unused(); }
  bool authenticate(std::string_view) override { unused(); }
  void sign_out() override { unused(); }
  Result<> retain(size_t) override { unused(); }
  void close() override { unused(); }
};

/// Drops all but an error.
class ErrorCatcher final : public commands::Encoder {
 public:
  ErrorCatcher() : Encoder(commands::Dialect::basic) {}

  std::optional<Error> caught;

 private:
  void error(const Error& error) override { caught = error; }

  void start(Replies&) override {}
  void finish(const commands::Command*, storage::Ticket, bool) override {}
  void status(std::string_view) override {}
  void integer(int64_t) override {}
  void bulk(std::string_view) override {}
  void null() override {}
  void array(size_t) override {}
  [[nodiscard]] size_t position() const override { return 0; }
  void rewind(size_t) override {}
  void array_since(size_t, size_t) override {}
  [[nodiscard]] bool overflowed() const override { return false; }
  void rich_boolean(bool) override {}
  void rich_real(double) override {}
  void rich_big_number(std::string_view) override {}
  void rich_verbatim(std::string_view, std::string_view) override {}
  void rich_set(size_t) override {}
  void rich_map(size_t) override {}
  void rich_push(size_t) override {}
};

bool publishes(const commands::Command& command) {
  return command.name == "publish" || command.name == "spublish";
}

bool belongs_in_stream(const commands::Command& command) {
  return (command.flags & (commands::kWrite | commands::kMayWrite)) != 0 || publishes(command) ||
         command.name == "select" || command.name == "script|load" ||
         command.name == "script|flush";
}

}  // namespace

struct StreamClient::Parts {
  explicit Parts(Services& services) : session(services, record), state(session, catcher) {}

  ClientRecord record;
  UnconnectedSession session;
  ErrorCatcher catcher;
  commands::ClientState state;
};

StreamClient::StreamClient(Services& services, const Address& primary)
    : parts_(std::make_unique<Parts>(services)) {
  parts_->record.peer = primary.text();
}

StreamClient::~StreamClient() = default;

commands::ClientState& StreamClient::state() {
  return parts_->state;
}

Result<> StreamClient::run(storage::Transaction& transaction, commands::Words words) {
  const commands::Command* const command = commands::command_for(words).value_or(nullptr);
  if (command == nullptr) return fail(ErrorCode::unsupported, "oneseek does not have that command");
  if (!belongs_in_stream(*command)) return fail(ErrorCode::unsupported, "it is not a write");
  if (!command->accepts(words.size())) return commands::wrong_arity(command->name);

  const commands::Request request{command, words};
  show_monitors(parts_->state, request, commands::Origin::client);
  ErrorCatcher& catcher = parts_->catcher;
  catcher.caught.reset();
  Result<> outcome =
      run_within(parts_->state, {&transaction, &transaction, nullptr, true}, request, catcher);
  if (outcome && catcher.caught) {
    return fail(ErrorCode::invalid_argument, commands::error_text(*catcher.caught));
  }
  // There will be room for the message once the subscribers have read theirs.
  if (!outcome && publishes(*command) && words[1].size() <= storage::kMaxKeyBytes) {
    outcome.error().code = ErrorCode::unavailable;
  }
  return outcome;
}

}  // namespace oneseek::server::replication
