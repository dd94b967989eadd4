#include "server/replication/link.h"

#include <fmt/format.h>
#include <poll.h>

#include "storage/base/decimal.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

constexpr size_t kMaxAnswerBytes = size_t{64} << 10;

/// Whatever its cause, another attempt may do better.
Error as_link_failure(Error error) {
  return {ErrorCode::unavailable, std::move(error.message)};
}

/// What the --primary-tls flags ask for.
std::optional<TlsOptions> given_tls(const Config& config) {
  const TlsOptions files{config.primary_tls_ca_file, config.primary_tls_cert_file,
                         config.primary_tls_key_file};
  const bool has_files = !(files.ca_file + files.cert_file + files.key_file).empty();
  return has_files || config.primary_tls.value_or(false) ? std::optional(files) : std::nullopt;
}

/// Without those flags, the primary is taken to be set up as this daemon is.
std::optional<TlsOptions> tls_to_primary(const Config& config) {
  if (auto given = given_tls(config); given || config.primary_tls || config.tls_cert_file.empty()) {
    return given;
  }
  if (config.tls_ca_file.empty()) return TlsOptions();
  return TlsOptions{config.tls_ca_file, config.tls_cert_file, config.tls_key_file};
}

Result<std::optional<client::TlsContext>> load_link_tls(const std::optional<TlsOptions>& options) {
  return client::load_tls({.tls = options}).map_error([](const Error& error) {
    return Error{error.code, "TLS to the primary: " + error.message};
  });
}

tl::unexpected<Error> not_a_redis_port() {
  return fail(ErrorCode::unavailable,
              "it does not answer as Redis does; check that this is its Redis port");
}

}  // namespace

Result<> check_primary_tls(const Config& config) {
  ONESEEK_TRY(load_link_tls(given_tls(config)));
  return {};
}

Result<Link> Link::open(const Config& config, const Address& primary,
                        std::chrono::milliseconds connect_timeout, Wanted wanted) {
  // The files are read for each attempt, so a renewed certificate needs no signal.
  const std::optional<TlsOptions> options = tls_to_primary(config);
  auto socket = load_link_tls(options).and_then([&](const auto& tls) {
    return client::Socket::connect({primary.host, std::to_string(primary.port)}, tls,
                                   client::deadline_after(connect_timeout));
  });
  if (!socket) {
    if (options && !given_tls(config) && socket.error().message.find("TLS") != std::string::npos) {
      socket.error().message +=
          "; the link uses TLS because this daemon does, so see --primary-tls-ca, or pass "
          "--primary-tls=false";
    }
    return fail(as_link_failure(socket.error()));
  }
  Link link(std::move(*socket), std::move(wanted));
  ONESEEK_TRY(link.sign_in(config));
  return link;
}

Result<> Link::sign_in(const Config& config) {
  const Result<Answer> pong = ask({"PING"});
  if (!pong && !tls_to_primary(config)) {
    return fail(ErrorCode::unavailable, pong.error().message +
                                            "; check that this is its Redis port, and start "
                                            "oneseekd with --primary-tls if it uses TLS");
  }
  ONESEEK_TRY(pong);
  // It says so before it hangs up on a stranger in protected mode, or at its limit of clients.
  if (pong->text.starts_with("DENIED") || pong->text.starts_with("ERR max number")) {
    return fail(ErrorCode::unavailable,
                "it answers: " + pong->text.substr(0, pong->text.find('.')));
  }
  const std::string& user = config.primary_user;
  if (user.empty() && !pong->text.starts_with("NOAUTH")) return {};
  const std::string& password =
      config.primary_password.empty() ? config.visible_password : config.primary_password;
  if (user.empty() && password.empty()) {
    return fail(ErrorCode::unavailable,
                "it needs a password; start oneseekd with --primary-password-file");
  }
  const Result<Answer> answer =
      user.empty() ? ask({"AUTH", password}) : ask({"AUTH", user, password});
  ONESEEK_TRY(answer);
  if (!answer->is_error) return {};
  // Some errors repeat the words of their command, so only the kind is shown.
  return fail(ErrorCode::unavailable,
              fmt::format("it refuses the password ({}); check --primary-password-file and "
                          "--primary-user",
                          answer->text.substr(0, answer->text.find(' '))));
}

Result<Link::Answer> Link::ask(std::initializer_list<std::string_view> words) {
  ONESEEK_TRY(send(words));
  const Result<std::string> line = read_line();
  ONESEEK_TRY(line);
  const char kind = line->front();
  if (kind == '+' || kind == '-') return Answer{kind == '-', line->substr(1)};
  const int64_t length = storage::parse_integer(line->substr(1)).value_or(-1);
  if (kind != '$' || length < 0 || std::cmp_greater(length, kMaxAnswerBytes)) {
    return not_a_redis_port();
  }
  const size_t size_bytes = length + 2;
  while (socket_.input().size() < size_bytes) ONESEEK_TRY(await_more());
  Answer answer{false, std::string(socket_.input().substr(0, length))};
  socket_.consume(size_bytes);
  return answer;
}

Result<std::string> Link::read_line() {
  for (;;) {
    const std::string_view input = socket_.input();
    const size_t end = input.find('\n');
    if (end == std::string_view::npos) {
      if (input.size() > kMaxAnswerBytes) return not_a_redis_port();
      ONESEEK_TRY(await_more());
      continue;
    }
    socket_.consume(end + 1);
    if (end > 1) return std::string(input.substr(0, end - 1));
  }
}

Result<> Link::await_more() {
  for (;;) {
    ONESEEK_TRY(wanted_());
    (void)socket_.wait(POLLIN, client::deadline_after(kGlance));
    const Result<size_t> received = receive();
    ONESEEK_TRY(received);
    if (*received > 0) return {};
  }
}

Result<> Link::send(std::initializer_list<std::string_view> words) {
  std::string command = fmt::format("*{}\r\n", words.size());
  for (const std::string_view word : words)
    command += fmt::format("${}\r\n{}\r\n", word.size(), word);
  return send_bytes(command);
}

Result<> Link::send_bytes(std::string_view bytes) {
  if (output_.size() > kMaxAnswerBytes)
    return fail(ErrorCode::unavailable, "it has stopped reading");
  output_ += bytes;
  return flush();
}

Result<> Link::flush() {
  if (output_.empty()) return {};
  return socket_.send(output_).map_error(as_link_failure).map([&](size_t sent_bytes) {
    output_.erase(0, sent_bytes);
  });
}

Result<size_t> Link::receive(std::chrono::seconds longest_silence) {
  Result<size_t> received = socket_.receive().map_error(as_link_failure);
  ONESEEK_TRY(received);
  const auto now = std::chrono::steady_clock::now();
  if (*received > 0) {
    last_heard_ = now;
    return received;
  }
  if (now - last_heard_ > longest_silence) {
    return fail(ErrorCode::unavailable,
                fmt::format("it has been silent for {} seconds", longest_silence.count()));
  }
  ONESEEK_TRY(flush());
  return received;
}

}  // namespace oneseek::server::replication
