#pragma once

#include <atomic>
#include <string>

#include "server/network/tls.h"
#include "server/session/protocol.h"

namespace oneseek::server {

/// A count of open connections, and the most that may be. The accepting thread alone adds to it.
struct Seats {
  size_t limit;
  std::atomic<size_t> taken = 0;

  [[nodiscard]] bool full() const { return taken >= limit; }
};

/// How the connections to the addresses of one flag are served.
struct Port {
  const ProtocolKind& protocol;
  const TlsContext* tls;  ///< Null for none.
  /// False for the metrics port. Its connections speak HTTP, are not clients, and keep the limits
  /// that hold before authentication.
  bool serves_data;
  Seats& seats;
};

struct AcceptedSocket {
  int descriptor = -1;  ///< Whoever is handed it must close it.
  bool is_unix = false;
  std::string peer;
  std::string local;
};

/// A socket on its way from the listener to a network thread.
struct Arrival {
  const Port* port;
  /// Where it has a seat. Unless that is the port's, it is only told that the port is full.
  Seats* seats;
  AcceptedSocket socket;
};

}  // namespace oneseek::server
