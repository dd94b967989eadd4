#include "client/calls.h"
#include "client/shared_state.h"
#include "oneseek/client.h"

namespace oneseek {
namespace {

template <typename Runner>
Result<Value> call_through(Runner& runner, const std::vector<std::string>& words) {
  Pipeline pipeline;
  pipeline.call(words);
  return std::move(runner.run(pipeline)[0]).map([](Reply reply) {
    return std::move(reply.result);
  });
}

}  // namespace

/// Its connection never goes back to the pool.
struct Conversation::Line {
  std::unique_ptr<client::Connection> connection;
  std::string snapshot;
};

Result<Value> Client::call(const std::vector<std::string>& words) const {
  return call_through(*this, words);
}

Result<Conversation> Client::converse() const {
  // Any request will do to reach the first server in the right database.
  std::string ping;
  Result<proto::Response> answer;
  const Result<> encoded = client::append_request(ping, client::make_request(proto::OP_PING));
  if (!encoded) return fail(encoded.error());
  auto connection = shared_->router->pool(0).take_connection(database_);
  if (!connection) return fail(connection.error());
  if (const auto cut =
          (*connection)->exchange_in(database_, ping, false, client::keep_in(answer))) {
    return fail(cut->cause);
  }
  if (!answer) return fail(answer.error());
  (*connection)->expect_pushes();
  return Conversation(
      std::make_unique<Conversation::Line>(Conversation::Line{std::move(*connection), snapshot_}));
}

Conversation::Conversation(std::unique_ptr<Line> line) : line_(std::move(line)) {}
Conversation::Conversation(Conversation&& other) noexcept = default;
Conversation& Conversation::operator=(Conversation&& other) noexcept = default;
Conversation::~Conversation() = default;

Result<Value> Conversation::call(const std::vector<std::string>& words) {
  return call_through(*this, words);
}

Replies Conversation::run(const Pipeline& pipeline) {
  const Result<std::string> frames = pipeline.frames_at(line_->snapshot);
  Replies replies;
  if (!frames) {
    replies.assign(pipeline.size(), fail(frames.error()));
  } else if (!frames->empty()) {
    // A loss that is noticed now has a certain outcome: nothing is sent.
    static_cast<void>(is_open());
    line_->connection->run(*frames, client::collect_in(replies));
    line_->connection->shrink();
  }
  return replies;
}

Result<std::optional<Value>> Conversation::receive(std::chrono::milliseconds timeout) {
  if (timeout.count() < 0) {
    return fail(ErrorCode::invalid_argument, "a timeout cannot be negative; 0 waits for ever");
  }
  auto push = line_->connection->next_push(client::deadline_after(timeout));
  if (!push) return fail(push.error());
  if (!*push) return std::nullopt;
  return client::take_value(**push).map(
      [](Value value) { return std::optional(std::move(value)); });
}

bool Conversation::is_open() {
  return line_->connection->usable();
}

}  // namespace oneseek
