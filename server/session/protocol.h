#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "oneseek/result.h"

namespace oneseek::server {

class Session;

/// One connection's translation from bytes to engine calls and back. Only one thread uses it at a
/// time: the connection's network thread, or a worker that runs its Session::Job.
class Protocol {
 public:
  virtual ~Protocol() = default;

  /// Runs the whole requests at the front of `input`, in order, and finishes one reply for each.
  /// Stops before the next request once `Session::paused()`. Returns how many bytes it is done
  /// with; the rest comes again, maybe at another address, with whatever has arrived since.
  /// It is also called once the client's Bell has rung, even with no input.
  [[nodiscard]] virtual size_t serve(std::string_view input) = 0;

  /// A whole reply that reports `error`. It takes the place of a reply that is too large or whose
  /// ticket failed, and tells a client why its connection is closed.
  [[nodiscard]] virtual std::string error_reply(const Error& error) const = 0;
};

/// What the daemon knows of a protocol before any connection speaks it.
struct ProtocolKind {
  std::string_view name;  ///< A metric label.
  /// Metric labels, indexed by CommandId. Include one for unknown and malformed requests.
  std::vector<std::string_view> commands;
  /// The Session outlives the Protocol. An idle Protocol should hold next to no memory.
  std::function<std::unique_ptr<Protocol>(Session&)> open;
};

}  // namespace oneseek::server
