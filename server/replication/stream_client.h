#pragma once

#include <memory>

#include "server/commands/client_state.h"

namespace oneseek::server::replication {

/// The client in whose name a primary's commands run. It has no connection and reads no reply.
class StreamClient {
 public:
  /// MONITOR shows `primary` as its address.
  StreamClient(Services& services, const Address& primary);
  ~StreamClient();

  /// A primary sends only what has succeeded there, so even a refusal is a failure, after which the
  /// transaction must be undone.
  [[nodiscard]] Result<> run(storage::Transaction& transaction, commands::Words words);
  /// Its selected database and its outbox are the caller's to keep.
  [[nodiscard]] commands::ClientState& state();

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace oneseek::server::replication
