#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "server/config.h"

struct ssl_ctx_st;
struct ssl_st;

namespace oneseek::server {

struct TlsDeleter {
  void operator()(ssl_ctx_st* context) const;
  void operator()(ssl_st* channel) const;
};
using TlsChannel = std::unique_ptr<ssl_st, TlsDeleter>;

/// The daemon's certificate, and the authority that clients' certificates must come from. Safe to
/// call from any thread.
class TlsContext {
 public:
  explicit TlsContext(const Config& config) : config_(config) {}

  /// Reads the files, for all later connections. After an error what was loaded before stays.
  [[nodiscard]] Result<> load();
  /// The server's side of a channel on `descriptor`. Null if there is no memory for it.
  [[nodiscard]] TlsChannel accept(int descriptor) const;

 private:
  const Config& config_;
  mutable std::mutex mutex_;
  std::unique_ptr<ssl_ctx_st, TlsDeleter> context_;
};

/// Describes the calling thread's first OpenSSL error, and clears them all.
[[nodiscard]] std::string take_tls_error();

}  // namespace oneseek::server
