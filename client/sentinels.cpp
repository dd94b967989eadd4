// In this file, `unavailable` is a failure that a failover can end. Any other code is a mistake in
// the set-up, which is not worth waiting for.

#include "client/sentinels.h"

#include <algorithm>

#include "client/redis_connection.h"

namespace oneseek::client {
namespace {

/// A frozen server still accepts connections, so no one step may use up all the time.
constexpr std::chrono::milliseconds kLongestStep{1000};
constexpr std::chrono::milliseconds kPauseBetweenRounds{100};

Deadline step_deadline(Deadline deadline) {
  return std::min(deadline, deadline_after(kLongestStep));
}

/// Empty if there is no such field.
std::string_view info_field(std::string_view info, std::string_view name) {
  const std::string start = "\n" + std::string(name) + ":";
  const size_t at = info.find(start);
  if (at == std::string_view::npos) return {};
  info.remove_prefix(at + start.size());
  return info.substr(0, info.find_first_of("\r\n"));
}

}  // namespace

Result<std::shared_ptr<Sentinels>> Sentinels::make(std::string_view address,
                                                   const ClientOptions& options) {
  auto parsed = parse_sentinel_address(address);
  if (!parsed) return fail(parsed.error());
  auto tls = load_tls(options);
  if (!tls) return fail(tls.error());
  return std::make_shared<Sentinels>(std::move(*parsed), options, std::move(*tls));
}

Sentinels::Sentinels(SentinelAddress address, ClientOptions options, std::optional<TlsContext> tls)
    : address_(std::move(address)), options_(std::move(options)), tls_(std::move(tls)) {}

Result<Sentinels::Primary> Sentinels::reach_primary() {
  const Deadline deadline = deadline_after(options_.connect_timeout);
  const auto is_over = [&] {
    return Deadline::clock::now() >= deadline || waits_are_interrupted();
  };
  const size_t count = address_.sentinels.size();
  std::vector<std::optional<Error>> failures(count);
  const auto can_mend = [](const std::optional<Error>& failure) {
    return !failure || failure->code == ErrorCode::unavailable;
  };
  for (size_t asked = 1, turn = turn_;; ++asked, ++turn) {
    Result<Primary> primary = reach_through(address_.sentinels[turn % count], deadline);
    if (primary) {
      turn_ = turn;
      return primary;
    }
    // An attempt that the deadline has cut short says less than the one before it.
    std::optional<Error>& failure = failures[turn % count];
    if (!failure || !is_over()) failure = primary.error();
    if (std::ranges::none_of(failures, can_mend)) break;
    if (asked % count == 0) {
      static_cast<void>(poll_until(-1, 0, std::min(deadline, deadline_after(kPauseBetweenRounds))));
    }
    if (is_over()) break;
  }

  Error error{ErrorCode::unavailable, "cannot reach the primary of '" + address_.name + "'"};
  const char* separator = ": ";
  for (const std::optional<Error>& failure : failures) {
    if (!failure || error.message.find(failure->message) != std::string::npos) continue;
    if (failure->code == ErrorCode::unauthenticated) error.code = failure->code;
    error.message.append(std::exchange(separator, "; ")).append(failure->message);
  }
  return fail(std::move(error));
}

Result<Sentinels::Primary> Sentinels::reach_through(const Address& sentinel, Deadline deadline) {
  const Result<Address> redis = ask_for_primary(sentinel, step_deadline(deadline));
  if (!redis) {
    return fail(redis.error().code, "Sentinel " + sentinel.text() + ": " + redis.error().message);
  }
  const Result<Address> native = ask_for_native_port(*redis, step_deadline(deadline));
  if (!native) return fail(native.error().code, redis->text() + ": " + native.error().message);

  ClientOptions hurried = options_;
  hurried.connect_timeout =
      std::clamp(std::chrono::ceil<std::chrono::milliseconds>(deadline - Deadline::clock::now()),
                 std::chrono::milliseconds(1), kLongestStep);
  auto connection = Connection::open(*native, hurried, tls_);
  if (!connection) return fail(connection.error());
  (*connection)->leave_when([self = shared_from_this(), named = *redis] {
    return self->has_replaced(named);
  });
  return Primary{*redis, *native, std::move(*connection)};
}

Result<Address> Sentinels::ask_for_primary(const Address& sentinel, Deadline deadline) const {
  auto connection = RedisConnection::open(sentinel, tls_, deadline);
  if (!connection) return fail(connection.error());
  const Result<RedisReply> reply =
      connection->ask({"SENTINEL", "get-master-addr-by-name", address_.name}, options_.password);
  if (!reply) return fail(reply.error());
  if (reply->texts.empty()) {
    return fail(ErrorCode::not_found, "it monitors no primary of that name");
  }
  if (!reply->is_error && reply->texts.size() == 2) {
    return Address{reply->texts[0], reply->texts[1]};
  }
  if (reply->texts[0].starts_with("ERR unknown command")) {
    return fail(ErrorCode::unsupported, "it is not a Sentinel, whose usual port is 26379");
  }
  return fail(ErrorCode::unavailable, "it answers: " + reply->texts[0]);
}

Result<Address> Sentinels::ask_for_native_port(const Address& redis, Deadline deadline) const {
  auto connection = RedisConnection::open(redis, tls_, deadline);
  if (!connection) return fail(connection.error());
  const Result<RedisReply> reply =
      connection->ask({"INFO", "server", "replication"}, options_.password);
  if (!reply) return fail(reply.error());
  const std::string info = reply->texts.empty() ? "" : reply->texts[0];
  if (reply->is_error) return fail(ErrorCode::unavailable, "it answers: " + info);
  if (info_field(info, "role") != "master") {
    return fail(ErrorCode::unavailable, "the Sentinels name it, but it is a replica");
  }
  const std::string_view port = info_field(info, "oneseek_native_port");
  if (port.empty() || port == "0") {
    return fail(ErrorCode::unsupported,
                "it has no native port; it must be a oneseekd with HOST:PORT in --listen");
  }
  return Address{redis.host, std::string(port)};
}

bool Sentinels::has_replaced(const Address& redis) {
  const Result<Address> named = ask_for_primary(
      address_.sentinels[turn_ % address_.sentinels.size()], deadline_after(kLongestStep));
  const bool replaced = named && named->text() != redis.text();
  if (!replaced) doubt();
  return replaced;
}

}  // namespace oneseek::client
