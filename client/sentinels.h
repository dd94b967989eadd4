#pragma once

#include <atomic>
#include <memory>

#include "client/connection.h"

namespace oneseek::client {

/// Finds the primary that Redis Sentinels name. It remembers no primary, only which Sentinel to ask
/// first. Safe to call from any thread.
class Sentinels : public std::enable_shared_from_this<Sentinels> {
 public:
  struct Primary {
    Address redis;  ///< What the Sentinels know it by.
    Address native;
    std::unique_ptr<Connection> connection;
  };

  /// Its connections share it, since a conversation may outlive its client.
  [[nodiscard]] static Result<std::shared_ptr<Sentinels>> make(std::string_view address,
                                                               const ClientOptions& options);
  Sentinels(SentinelAddress address, ClientOptions options, std::optional<TlsContext> tls);

  /// Asks them in turn until one names a server that says it is a primary, and takes a connection.
  /// It gives up at `connect_timeout`, or at once if no answer is of a kind that waiting can mend.
  [[nodiscard]] Result<Primary> reach_primary();
  /// Starts with another Sentinel next time. One that is cut off together with the old primary
  /// goes on naming that.
  void doubt() { ++turn_; }

 private:
  [[nodiscard]] Result<Primary> reach_through(const Address& sentinel, Deadline deadline);
  [[nodiscard]] Result<Address> ask_for_primary(const Address& sentinel, Deadline deadline) const;
  [[nodiscard]] Result<Address> ask_for_native_port(const Address& redis, Deadline deadline) const;
  [[nodiscard]] bool has_replaced(const Address& redis);

  const SentinelAddress address_;
  const ClientOptions options_;
  const std::optional<TlsContext> tls_;
  std::atomic<size_t> turn_ = 0;  ///< Modulo their number, the Sentinel to ask first.
};

}  // namespace oneseek::client
