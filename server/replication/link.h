#pragma once

#include <functional>
#include <initializer_list>

#include "client/socket.h"
#include "server/config.h"

namespace oneseek::server::replication {

/// How often a thread that waits on the link looks whether it still should.
inline constexpr std::chrono::milliseconds kGlance{100};

/// Fails if the files of the --primary-tls flags cannot be used.
[[nodiscard]] Result<> check_primary_tls(const Config& config);

/// A connection to a primary's Redis port, whatever kind of server that is. One thread at a time
/// may use it. Its errors are `unavailable`, and do not name the address.
class Link {
 public:
  /// Asked during a wait, which its error ends.
  using Wanted = std::function<Result<>()>;

  struct Answer {
    bool is_error;
    std::string text;
  };

  /// Redis's own default. It sends a PING every 10 seconds.
  static constexpr std::chrono::seconds kLongestSilence{60};

  /// Connects, and signs in if the primary needs that. `wanted` cannot end the connecting.
  [[nodiscard]] static Result<Link> open(const Config& config, const Address& primary,
                                         std::chrono::milliseconds connect_timeout, Wanted wanted);

  /// Sends a command whose reply is a line or a string, and waits for that.
  [[nodiscard]] Result<Answer> ask(std::initializer_list<std::string_view> words);
  /// Waits for a line. It passes the empty ones by which a busy primary shows that it is alive.
  [[nodiscard]] Result<std::string> read_line();

  /// Never waits. What the socket does not take leaves with a later call.
  [[nodiscard]] Result<> send(std::initializer_list<std::string_view> words);
  [[nodiscard]] Result<> send_bytes(std::string_view bytes);
  /// Never waits. Adds to the socket's input, and says how much. A longer silence is an error.
  [[nodiscard]] Result<size_t> receive(std::chrono::seconds longest_silence = kLongestSilence);
  [[nodiscard]] client::Socket& socket() { return socket_; }

 private:
  Link(client::Socket socket, Wanted wanted)
      : socket_(std::move(socket)), wanted_(std::move(wanted)) {}
  [[nodiscard]] Result<> sign_in(const Config& config);
  [[nodiscard]] Result<> flush();
  [[nodiscard]] Result<> await_more();

  client::Socket socket_;
  Wanted wanted_;
  std::string output_;
  std::chrono::steady_clock::time_point last_heard_ = std::chrono::steady_clock::now();
};

}  // namespace oneseek::server::replication
