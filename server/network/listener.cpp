#include "server/network/listener.h"

#include <fmt/format.h>

#include <asio/ip/tcp.hpp>
#include <asio/ip/v6_only.hpp>
#include <asio/local/stream_protocol.hpp>
#include <cstring>
#include <utility>

#include "server/log.h"

namespace oneseek::server {
namespace {

constexpr std::chrono::milliseconds kAcceptRetry{100};
constexpr std::chrono::milliseconds kRoomRetry{10};

template <typename Family>
typename Family::endpoint endpoint_as(const Listener::Endpoint& endpoint) {
  typename Family::endpoint specific;
  std::memcpy(specific.data(), endpoint.data(), endpoint.size());
  specific.resize(endpoint.size());
  return specific;
}

std::string path_of(const Listener::Endpoint& endpoint) {
  return endpoint_as<asio::local::stream_protocol>(endpoint).path();
}

}  // namespace

std::string describe(const Listener::Endpoint& endpoint) {
  if (endpoint.protocol().family() == AF_UNIX) return "unix:" + path_of(endpoint);
  const auto tcp = endpoint_as<asio::ip::tcp>(endpoint);
  const std::string host = tcp.address().to_string();
  return fmt::format("{}:{}", tcp.address().is_v6() ? "[" + host + "]" : host, tcp.port());
}

asio::error_code Listener::open(const Endpoint& endpoint, bool v6_only) {
  asio::error_code error;
  acceptor_.open(endpoint.protocol(), error);
  if (!error) acceptor_.set_option(asio::socket_base::reuse_address(true), error);
  if (!error && v6_only) acceptor_.set_option(asio::ip::v6_only(true), error);
  if (!error) acceptor_.non_blocking(true, error);
  if (!error) acceptor_.bind(endpoint, error);
  if (!error && endpoint.protocol().family() == AF_UNIX) {
    error = file_.emplace(path_of(endpoint)).admit_owner_and_group();
  }
  if (!error) acceptor_.listen(asio::socket_base::max_listen_connections, error);
  if (!error) bound_ = acceptor_.local_endpoint(error);
  return error;
}

uint16_t Listener::port() const {
  return is_unix() ? 0 : endpoint_as<asio::ip::tcp>(bound_).port();
}

void Listener::start(std::function<bool()> has_room, std::function<void(AcceptedSocket)> handler) {
  has_room_ = std::move(has_room);
  handler_ = std::move(handler);
  await_client();
}

void Listener::await_client() {
  acceptor_.async_wait(asio::socket_base::wait_read, [this](const asio::error_code&) { accept(); });
}

void Listener::retry_after(std::chrono::milliseconds delay) {
  retry_.expires_after(delay);
  retry_.async_wait([this](const asio::error_code&) { accept(); });
}

void Listener::accept() {
  if (!acceptor_.is_open()) return;
  if (!has_room_()) return retry_after(kRoomRetry);
  asio::error_code error;
  Endpoint peer;
  auto socket = acceptor_.accept(peer, error);
  if (error == asio::error::would_block || error == asio::error::connection_aborted) {
    return await_client();
  }
  if (error) {
    if (!std::exchange(failing_, true)) {
      log_warning(fmt::format("cannot accept connections on {} for now: {}", describe(bound_),
                              error.message()));
    }
    // With no descriptor to spare the connection stays queued, so trying again at once would spin.
    return retry_after(kAcceptRetry);
  }
  failing_ = false;
  AcceptedSocket accepted{.is_unix = is_unix()};
  if (is_unix()) {
    accepted.peer = accepted.local = path_of(bound_) + ":0";  // As Redis shows such a client.
  } else {
    accepted.peer = describe(peer);
    accepted.local = describe(socket.local_endpoint(error));
  }
  accepted.descriptor = socket.release(error);
  if (!error) handler_(std::move(accepted));
  await_client();
}

void Listener::close() {
  file_.reset();
  asio::error_code ignored;
  acceptor_.close(ignored);
}

}  // namespace oneseek::server
