#include "client/redis_connection.h"

#include <poll.h>

#include <charconv>

namespace oneseek::client {
namespace {

constexpr size_t kMaxRedisReplyBytes = size_t{1} << 20;
constexpr std::string_view kLineEnd = "\r\n";

tl::unexpected<Error> not_redis() {
  return fail(ErrorCode::unavailable, "the reply is not in Redis's protocol");
}

/// Moves one value from `input` into `reply`. False if not all of it has come.
Result<bool> take_redis_value(std::string_view& input, RedisReply& reply, bool is_element) {
  if (input.empty()) return false;
  const char kind = input[0];
  if (std::string_view("+-:$*").find(kind) == std::string_view::npos) return not_redis();
  const size_t line_end = input.find(kLineEnd);
  if (line_end == std::string_view::npos) return false;
  const std::string_view line = input.substr(1, line_end - 1);
  input.remove_prefix(line_end + kLineEnd.size());
  if (kind != '$' && kind != '*') {
    reply.is_error |= kind == '-';
    reply.texts.emplace_back(line);
    return true;
  }
  if (line == "-1") return true;
  uint32_t count = 0;
  const auto [stop, error] = std::from_chars(line.data(), line.data() + line.size(), count);
  if (error != std::errc() || stop != line.data() + line.size()) return not_redis();
  if (kind == '$') {
    if (input.size() < count + kLineEnd.size()) return false;
    reply.texts.emplace_back(input.substr(0, count));
    input.remove_prefix(count + kLineEnd.size());
    return true;
  }
  if (is_element) return not_redis();
  for (; count > 0; --count) {
    Result<bool> taken = take_redis_value(input, reply, true);
    if (!taken || !*taken) return taken;
  }
  return true;
}

bool asks_for_password(const Result<RedisReply>& reply) {
  return reply && reply->is_error && reply->texts[0].starts_with("NOAUTH");
}

}  // namespace

Result<std::optional<RedisReply>> parse_redis_reply(std::string_view& input) {
  RedisReply reply;
  std::string_view rest = input;
  const Result<bool> taken = take_redis_value(rest, reply, false);
  if (!taken) return fail(taken.error());
  if (!*taken && input.size() > kMaxRedisReplyBytes) return not_redis();
  if (!*taken) return std::nullopt;
  input = rest;
  return reply;
}

Result<RedisConnection> RedisConnection::open(const Address& address,
                                              const std::optional<TlsContext>& tls,
                                              Deadline deadline) {
  auto socket = Socket::connect(address, tls, deadline);
  if (!socket) return fail(socket.error());
  return RedisConnection(std::move(*socket), deadline);
}

Result<RedisReply> RedisConnection::ask(std::initializer_list<std::string_view> words,
                                        std::string_view password) {
  Result<RedisReply> reply = exchange(words);
  if (!asks_for_password(reply)) return reply;
  if (password.empty()) return fail(ErrorCode::unauthenticated, "it needs a password");
  reply = exchange({"AUTH", password});
  if (!reply) return reply;
  if (reply->is_error) return fail(ErrorCode::unauthenticated, "it refuses the password");
  return exchange(words);
}

Result<RedisReply> RedisConnection::exchange(std::initializer_list<std::string_view> words) {
  std::string request = "*" + std::to_string(words.size()).append(kLineEnd);
  for (const std::string_view word : words) {
    request.append("$").append(std::to_string(word.size())).append(kLineEnd);
    request.append(word).append(kLineEnd);
  }
  for (std::string_view unsent = request;;) {
    const Result<size_t> sent = unsent.empty() ? 0 : socket_.send(unsent);
    // After a failure, reading goes on: the server may have said why it hung up.
    unsent.remove_prefix(sent.value_or(unsent.size()));
    if (Deadline::clock::now() >= deadline_ ||
        !socket_.wait(unsent.empty() ? POLLIN : POLLIN | POLLOUT, deadline_)) {
      return fail(ErrorCode::unavailable, "it does not answer");
    }
    if (const Result<size_t> received = socket_.receive(); !received) return fail(received.error());
    std::string_view input = socket_.input();
    Result<std::optional<RedisReply>> reply = parse_redis_reply(input);
    if (!reply) return fail(reply.error());
    socket_.consume(socket_.input().size() - input.size());
    if (*reply) return std::move(**reply);
  }
}

}  // namespace oneseek::client
