#include "server/network/listener.h"

#include <fmt/format.h>

#include <algorithm>
#include <asio/io_context.hpp>
#include <asio/ip/tcp.hpp>
#include <utility>

#include "server/log.h"

namespace oneseek::server {
namespace {

using asio::ip::tcp;

constexpr std::chrono::milliseconds kAcceptRetry{100};
constexpr std::chrono::milliseconds kRoomRetry{10};

std::string describe_endpoint(const tcp::endpoint& endpoint) {
  const std::string host = endpoint.address().to_string();
  return fmt::format("{}:{}", endpoint.address().is_v6() ? "[" + host + "]" : host,
                     endpoint.port());
}

/// Of a name's addresses, IPv4 is the one that every client tries.
Result<tcp::endpoint> resolve_listen_address(asio::io_context& context, const Address& address,
                                             std::string_view flag) {
  // A bare root has no /etc/hosts to say so.
  if (address.host == "localhost")
    return tcp::endpoint(asio::ip::address_v4::loopback(), address.port);
  asio::error_code error;
  const auto found = tcp::resolver(context).resolve(address.host, std::to_string(address.port),
                                                    tcp::resolver::numeric_service, error);
  if (error || found.empty()) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("{}: cannot resolve {}: {}", flag, address.host, error.message()));
  }
  const auto v4 = std::find_if(found.begin(), found.end(), [](const auto& entry) {
    return entry.endpoint().address().is_v4();
  });
  return (v4 != found.end() ? v4 : found.begin())->endpoint();
}

}  // namespace

struct Listener::State {
  explicit State(EventLoop& owner) : loop(owner), acceptor(owner.context()) {}

  void accept_next() {
    if (!acceptor.is_open()) return;
    acceptor.async_wait(tcp::acceptor::wait_read, [this](const asio::error_code&) {
      if (!acceptor.is_open()) return;
      if (!has_room()) return loop.after(kRoomRetry, [this] { accept_next(); });
      asio::error_code error;
      tcp::endpoint peer;
      tcp::socket socket = acceptor.accept(peer, error);
      if (error == asio::error::would_block || error == asio::error::connection_aborted) {
        return accept_next();
      }
      if (error) return back_off(error);
      failing = false;
      const tcp::endpoint local = socket.local_endpoint(error);
      const int descriptor = socket.release(error);
      if (!error) handler(descriptor, describe_endpoint(peer), describe_endpoint(local));
      accept_next();
    });
  }

  /// With no descriptor to spare the connection stays queued, so trying again at once would spin.
  void back_off(const asio::error_code& error) {
    if (!std::exchange(failing, true)) {
      log_warning(fmt::format("cannot accept connections on {} for now: {}",
                              describe_endpoint(bound), error.message()));
    }
    loop.after(kAcceptRetry, [this] { accept_next(); });
  }

  EventLoop& loop;
  tcp::acceptor acceptor;
  tcp::endpoint bound;
  std::function<bool()> has_room;
  Handler handler;
  bool failing = false;
};

Result<std::unique_ptr<Listener>> Listener::open(EventLoop& loop, const Address& address,
                                                 std::string_view flag, bool may_be_public) {
  const Result<tcp::endpoint> endpoint = resolve_listen_address(loop.context(), address, flag);
  if (!endpoint) return fail(endpoint.error());
  const std::string where = describe_endpoint(*endpoint);
  if (!may_be_public && !endpoint->address().is_loopback()) {
    return fail(ErrorCode::unauthenticated,
                fmt::format("{} {} is beyond loopback, and would be open to anyone who reaches it. "
                            "Choose one:\n"
                            "  a password:           --password-file FILE, or ONESEEK_PASSWORD\n"
                            "  client certificates:  --tls-cert, --tls-key and --tls-ca\n"
                            "  a trusted network:    --no-auth, or ONESEEK_NO_AUTH=true",
                            flag, where));
  }

  auto state = std::make_unique<State>(loop);
  tcp::acceptor& acceptor = state->acceptor;
  asio::error_code error;
  acceptor.open(endpoint->protocol(), error);
  if (!error) acceptor.set_option(tcp::acceptor::reuse_address(true), error);
  if (!error) acceptor.non_blocking(true, error);
  if (!error) acceptor.bind(*endpoint, error);
  if (!error) acceptor.listen(tcp::acceptor::max_listen_connections, error);
  if (!error) state->bound = acceptor.local_endpoint(error);
  if (error == asio::error::address_in_use) {
    return fail(ErrorCode::unavailable,
                fmt::format("{} is already in use; stop what listens there or choose another {}",
                            where, flag));
  }
  if (error) {
    return fail(ErrorCode::unavailable, fmt::format("cannot listen on {}: {}; choose another {}",
                                                    where, error.message(), flag));
  }
  return std::unique_ptr<Listener>(new Listener(std::move(state)));
}

Listener::Listener(std::unique_ptr<State> state) : state_(std::move(state)) {}

Listener::~Listener() = default;

uint16_t Listener::port() const {
  return state_->bound.port();
}

std::string Listener::address() const {
  return describe_endpoint(state_->bound);
}

void Listener::start(std::function<bool()> has_room, Handler handler) {
  state_->has_room = std::move(has_room);
  state_->handler = std::move(handler);
  state_->accept_next();
}

void Listener::close() {
  asio::error_code ignored;
  state_->acceptor.close(ignored);
}

}  // namespace oneseek::server
