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
/// Calls that gather during one exchange leave together in the next, as far as they share a
/// database.
class AsyncQueue {
 public:
  AsyncQueue(std::shared_ptr<Router> router, size_t server);
  /// Waits for every call, unless it is one of their callbacks that destroys the queue.
  ~AsyncQueue();

  void start(uint32_t database, std::string frames, size_t requests,
             std::function<void(Replies)> done);

 private:
  /// Shared with the thread, which may outlive the queue.
  struct State;

  std::shared_ptr<State> state_;
  std::thread thread_;
};

}  // namespace oneseek::client
