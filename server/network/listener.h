#pragma once

#include <asio/basic_socket_acceptor.hpp>
#include <asio/generic/stream_protocol.hpp>
#include <asio/io_context.hpp>
#include <asio/steady_timer.hpp>
#include <functional>
#include <optional>
#include <string>

#include "server/network/port.h"
#include "server/network/socket_file.h"

namespace oneseek::server {

/// A listening socket, TCP or Unix. It belongs to the thread that runs its context.
class Listener {
 public:
  using Endpoint = asio::generic::stream_protocol::endpoint;

  explicit Listener(asio::io_context& context) : acceptor_(context), retry_(context) {}
  ~Listener() { close(); }

  /// Unless `v6_only`, the IPv6 wildcard takes IPv4 clients too, if the host is so set up.
  [[nodiscard]] asio::error_code open(const Endpoint& endpoint, bool v6_only = false);
  [[nodiscard]] bool is_unix() const { return file_.has_value(); }
  /// 0 for a Unix socket.
  [[nodiscard]] uint16_t port() const;
  [[nodiscard]] const Endpoint& endpoint() const { return bound_; }

  /// While `has_room` says no, connections wait in the kernel's queue.
  void start(std::function<bool()> has_room, std::function<void(AcceptedSocket)> handler);
  /// Removes a Unix socket's file too.
  void close();

 private:
  void await_client();
  void accept();
  void retry_after(std::chrono::milliseconds delay);

  asio::basic_socket_acceptor<asio::generic::stream_protocol> acceptor_;
  asio::steady_timer retry_;
  Endpoint bound_;
  std::optional<SocketFile> file_;
  std::function<bool()> has_room_;
  std::function<void(AcceptedSocket)> handler_;
  bool failing_ = false;
};

/// As HOST:PORT or unix:PATH.
[[nodiscard]] std::string describe(const Listener::Endpoint& endpoint);

}  // namespace oneseek::server
