#include "client/cli/bench/dialect.h"

#include <fmt/format.h>
#include <poll.h>

#include "client/cli/arguments/quantities.h"
#include "client/connection.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class NativeDialect final : public Dialect {
 public:
  using Dialect::kZeroKey;
  NativeDialect(std::string read, std::string write, std::string_view value)
      : Dialect(std::move(read), std::move(write), value) {}

  Result<client::Socket> connect(const client::Address& address, const ClientOptions& options,
                                 const std::optional<client::TlsContext>& tls,
                                 uint32_t database) override {
    auto connection = client::Connection::open(address, options, tls);
    ONESEEK_TRY(connection);
    if (database != 0) {
      std::string ping;
      ONESEEK_TRY(client::append_request(ping, client::make_request(proto::OP_PING)));
      Result<proto::Response> answer;
      if (auto cut = (*connection)->exchange_in(database, ping, false, client::keep_in(answer))) {
        return fail(cut->cause);
      }
      ONESEEK_TRY(answer);
    }
    return std::move(**connection).take_socket();
  }

  Parsed parse(std::string_view input, bool to_write) override {
    const proto::Frame frame = proto::first_frame(input);
    if (frame.state == proto::Frame::State::incomplete) return {};
    if (frame.state != proto::Frame::State::complete ||
        !response_.ParseFromArray(frame.body.data(), static_cast<int>(frame.body.size()))) {
      return {Outcome::unreadable};
    }
    if (response_.status() != proto::STATUS_OK) {
      return {Outcome::error, frame.size_bytes, response_.message()};
    }
    if (to_write) return {Outcome::stored, frame.size_bytes};
    return {response_.yes() ? Outcome::hit : Outcome::miss, frame.size_bytes};
  }

 private:
  proto::Response response_;
};

std::string resp_command(std::initializer_list<std::string_view> words) {
  std::string bytes = fmt::format("*{}\r\n", words.size());
  for (const std::string_view word : words)
    bytes += fmt::format("${}\r\n{}\r\n", word.size(), word);
  return bytes;
}

class RedisDialect final : public Dialect {
 public:
  explicit RedisDialect(std::string_view value)
      : Dialect(resp_command({"GET", kZeroKey}), resp_command({"SET", kZeroKey, value}), value) {}

  Result<client::Socket> connect(const client::Address& address, const ClientOptions& options,
                                 const std::optional<client::TlsContext>& tls,
                                 uint32_t database) override {
    const client::Deadline deadline = client::deadline_after(options.connect_timeout);
    auto socket = client::Socket::connect(address, tls, deadline);
    const std::string greeting = options.password.empty()
                                     ? resp_command({"PING"})
                                     : resp_command({"AUTH", options.password});
    Result<> greeted = socket ? greet(*socket, greeting, deadline) : fail(socket.error());
    if (greeted && database != 0) {
      greeted = greet(*socket, resp_command({"SELECT", std::to_string(database)}), deadline);
    }
    if (greeted) return socket;
    return fail(greeted.error().code, address.text() + ": " + greeted.error().message);
  }

  Parsed parse(std::string_view input, bool /*to_write*/) override {
    if (input.empty()) return {};
    const char type = input[0];
    if (type != '$' && type != '+' && type != '-') return {Outcome::unreadable};
    const size_t line_bytes = input.find('\n') + 1;
    if (line_bytes == 0) return {};
    if (line_bytes < 3) return {Outcome::unreadable};
    const std::string_view line = input.substr(1, line_bytes - 3);
    if (type == '+') return {Outcome::stored, line_bytes};
    if (type == '-') return {Outcome::error, line_bytes, line};
    if (line == "-1") return {Outcome::miss, line_bytes};
    const auto value_bytes = parse_number<uint32_t>(line);
    if (!value_bytes) return {Outcome::unreadable};
    const size_t size_bytes = line_bytes + *value_bytes + 2;
    return input.size() < size_bytes ? Parsed{} : Parsed{Outcome::hit, size_bytes};
  }

 private:
  Result<> greet(client::Socket& socket, std::string_view unsent, client::Deadline deadline) {
    for (;;) {
      const Parsed reply = parse(socket.input(), true);
      socket.consume(reply.size_bytes);
      if (reply.outcome == Outcome::stored) return {};
      if (reply.outcome == Outcome::error) {
        return fail(ErrorCode::unavailable, std::string(reply.error));
      }
      if (reply.outcome != Outcome::incomplete ||
          !socket.wait(unsent.empty() ? POLLIN : POLLOUT, deadline)) {
        return fail(ErrorCode::unavailable, "no reply in Redis's protocol; is that its port?");
      }
      const auto moved = unsent.empty() ? socket.receive() : socket.send(unsent);
      ONESEEK_TRY(moved);
      if (!unsent.empty()) unsent.remove_prefix(*moved);
    }
  }
};

}  // namespace

Result<std::unique_ptr<Dialect>> native_dialect(std::string_view value, std::string_view snapshot) {
  proto::Request get = client::key_request(proto::OP_GET, NativeDialect::kZeroKey);
  proto::Request put = client::set_request(NativeDialect::kZeroKey, value, {});
  get.set_snapshot(std::string(snapshot));
  put.set_snapshot(std::string(snapshot));
  std::string read;
  std::string write;
  ONESEEK_TRY(client::append_request(read, get));
  ONESEEK_TRY(client::append_request(write, put));
  return std::make_unique<NativeDialect>(std::move(read), std::move(write), value);
}

std::unique_ptr<Dialect> redis_dialect(std::string_view value) {
  return std::make_unique<RedisDialect>(value);
}

}  // namespace oneseek::cli
