#pragma once

#include <functional>
#include <memory>
#include <string>

#include "server/config.h"
#include "server/network/event_loop.h"

namespace oneseek::server {

/// A listening socket. It belongs to the thread of its loop, and must last while that runs.
class Listener {
 public:
  /// Gets a descriptor to own, and the addresses of its far and near ends.
  using Handler = std::function<void(int descriptor, std::string peer, std::string local)>;

  /// Errors name `flag`. Unless `may_be_public`, an address beyond loopback is `unauthenticated`.
  [[nodiscard]] static Result<std::unique_ptr<Listener>> open(EventLoop& loop,
                                                              const Address& address,
                                                              std::string_view flag,
                                                              bool may_be_public);
  ~Listener();

  [[nodiscard]] uint16_t port() const;
  /// As HOST:PORT.
  [[nodiscard]] std::string address() const;

  /// While `has_room` says no, connections wait in the kernel's queue.
  void start(std::function<bool()> has_room, Handler handler);
  void close();

 private:
  struct State;
  explicit Listener(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace oneseek::server
