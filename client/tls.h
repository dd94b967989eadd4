#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "oneseek/client.h"

struct ssl_st;
struct ssl_ctx_st;

namespace oneseek::client {

/// TLS over a socket that does not block, which it does not own.
class TlsSession {
 public:
  /// The `poll` events to wait for before the next step, or 0 when the handshake is over.
  [[nodiscard]] Result<short> step_handshake();
  /// As Socket's: 0 when it would block.
  [[nodiscard]] Result<size_t> send(std::string_view bytes);
  /// With room for a whole record, 16 KiB, nothing stays behind that `poll` would not show.
  [[nodiscard]] Result<size_t> receive(std::span<char> room);

 private:
  friend class TlsContext;
  struct Free {
    void operator()(ssl_st* ssl) const;
  };
  explicit TlsSession(ssl_st* ssl) : ssl_(ssl) {}
  [[nodiscard]] Result<short> after_failure();

  std::unique_ptr<ssl_st, Free> ssl_;
};

/// Whom to trust and what to present. Safe to use from any thread.
class TlsContext {
 public:
  [[nodiscard]] static Result<TlsContext> load(const TlsOptions& options);

  /// A session that accepts only a certificate for `host`, or for the name in the options.
  [[nodiscard]] Result<TlsSession> start(int socket, const std::string& host) const;

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  std::string server_name_;
};

/// Empty if the options ask for no TLS.
[[nodiscard]] Result<std::optional<TlsContext>> load_tls(const ClientOptions& options);

}  // namespace oneseek::client
