#pragma once

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <atomic>
#include <functional>
#include <list>
#include <optional>
#include <string>
#include <thread>

#include "client/descriptor.h"
#include "proto/messages.h"

namespace oneseek::client {

/// The server's end of one connection. Its calls block.
class Peer {
 public:
  explicit Peer(int socket) : socket_(socket) {}

  /// Nothing once the client has gone.
  std::optional<proto::Request> read() {
    std::string frame = read_bytes(proto::kHeaderBytes);
    frame += read_bytes(proto::first_frame(frame).size_bytes - proto::kHeaderBytes);
    const proto::Frame whole = proto::first_frame(frame);
    proto::Request request;
    if (whole.state != proto::Frame::State::complete ||
        !proto::parse_request(whole.body, request)) {
      return std::nullopt;
    }
    return request;
  }

  std::string read_bytes(size_t size_bytes) {
    std::string bytes(size_bytes, '\0');
    if (size_bytes == 0) return bytes;
    bytes.resize(
        std::max<ssize_t>(0, ::recv(socket_.number(), bytes.data(), size_bytes, MSG_WAITALL)));
    return bytes;
  }

  void write_bytes(std::string_view bytes) {
    std::ignore = send_without_signal(socket_.number(), bytes.data(), bytes.size());
  }

  void reply(const proto::Response& response) {
    std::string frame;
    if (proto::append_frame(frame, response)) write_bytes(frame);
  }

  void reply_value(const std::string& value) {
    proto::Response response;
    response.set_yes(true);
    response.set_value(value);
    reply(response);
  }

  /// Answers every further request with its own key.
  void echo() {
    while (const auto request = read()) reply_value(request->key());
  }

  void hang_up() { ::shutdown(socket_.number(), SHUT_RDWR); }

  /// After `hang_up`: waits until the client's end has acknowledged it, and so would show it.
  void await_acknowledgement() const {
    tcp_info info{};
    socklen_t size = sizeof info;
    while (::getsockopt(socket_.number(), IPPROTO_TCP, TCP_INFO, &info, &size) == 0 &&
           info.tcpi_state == TCP_FIN_WAIT1) {
      std::this_thread::yield();
    }
  }

 private:
  Descriptor socket_;
};

/// A server on a free loopback port. It runs `script` on a thread of its own for each connection,
/// and hangs up when that returns. It answers the native greeting itself, if there is one.
class MockServer {
 public:
  /// `number` counts connections from 0.
  using Script = std::function<void(Peer& peer, int number)>;

  enum class Greeting { native, none };

  explicit MockServer(Script script, Greeting greeting = Greeting::native)
      : script_(std::move(script)), greeting_(greeting) {
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    const int on = 1;
    ::setsockopt(listener_.number(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    for (const int socket : {placeholder_.number(), listener_.number()}) {
      ::setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
      if (::bind(socket, generic, size) != 0 || ::getsockname(socket, generic, &size) != 0) {
        std::abort();
      }
    }
    if (::listen(listener_.number(), 128) != 0) std::abort();
    address_ = "127.0.0.1:" + std::to_string(ntohs(address.sin_port));
    acceptor_ = std::thread([this] { accept_all(); });
  }
  ~MockServer() { kill(); }

  [[nodiscard]] const std::string& address() const { return address_; }
  [[nodiscard]] int connections() const { return connections_; }

  /// Closes every connection, waits for the scripts, and refuses new ones.
  void kill() {
    ::shutdown(listener_.number(), SHUT_RDWR);
    if (acceptor_.joinable()) acceptor_.join();
  }

 private:
  void accept_all() {
    std::list<Peer> peers;
    std::list<std::jthread> threads;
    for (int socket = 0; (socket = ::accept(listener_.number(), nullptr, nullptr)) >= 0;) {
      threads.emplace_back([this, &peer = peers.emplace_back(socket), number = connections_++] {
        const bool greeted = greeting_ == Greeting::native && peer.read();
        if (greeted) peer.reply({});
        if (greeted || greeting_ == Greeting::none) script_(peer, number);
        peer.hang_up();
      });
    }
    for (Peer& peer : peers) peer.hang_up();
  }

  Script script_;
  Greeting greeting_;
  /// Keeps the port after `kill`, so that no other test's server can come to answer on it.
  Descriptor placeholder_{::socket(AF_INET, SOCK_STREAM, 0)};
  Descriptor listener_{::socket(AF_INET, SOCK_STREAM, 0)};
  std::string address_;
  std::atomic<int> connections_ = 0;
  std::thread acceptor_;
};

}  // namespace oneseek::client
