#pragma once

#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "client/router.h"

namespace oneseek::client {

/// A sink that appends to `replies`.
[[nodiscard]] ReplySink collect_in(Replies& replies);

/// Runs the asynchronous calls to one server, in order, on a thread that starts with the first.
/// Calls that gather during one exchange leave together in the next.
class Lane {
 public:
  Lane(std::shared_ptr<Router> router, size_t server);
  /// Waits for every call, unless it is one of their callbacks that destroys the lane.
  ~Lane();

  void start(std::string frames, size_t requests, std::function<void(Replies)> done);

 private:
  /// Shared with the thread, which may outlive the lane.
  struct Queue;

  std::shared_ptr<Queue> queue_;
  std::thread thread_;
};

}  // namespace oneseek::client
