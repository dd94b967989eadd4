#include "server/network/binding.h"

#include <fmt/format.h>

#include <algorithm>
#include <asio/ip/tcp.hpp>
#include <asio/local/stream_protocol.hpp>
#include <map>
#include <set>

#include "server/log.h"
#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

using asio::ip::tcp;

/// A port that is free on a host's first address may be taken on another.
constexpr int kMaxPortPicks = 16;

class Binder {
 public:
  Binder(asio::io_context& context, std::string_view flag) : context_(context), flag_(flag) {}

  Result<> resolve(const Address& address) {
    std::set<asio::ip::address>& found = hosts_[address.host];
    asio::error_code error;
    if (address.host == "localhost") {
      // A bare root has no /etc/hosts to say so.
      found = {asio::ip::address_v4::loopback(), asio::ip::address_v6::loopback()};
    } else {
      const auto entries =
          tcp::resolver(context_).resolve(address.host, "0", tcp::resolver::numeric_service, error);
      for (const auto& entry : entries) found.insert(entry.endpoint().address());
    }
    if (found.empty()) {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("{}: cannot resolve {}: {}", flag_, address.host, error.message()));
    }
    if (found.begin()->is_v4()) ipv4_ports_.insert(address.port);
    return {};
  }

  Result<> require_loopback(const Address& address) const {
    for (const asio::ip::address& ip : hosts_.at(address.host)) {
      if (ip.is_loopback()) continue;
      return fail(
          ErrorCode::unauthenticated,
          fmt::format("{} {} is beyond loopback, and would be open to anyone who reaches it. "
                      "Choose one:\n"
                      "  a password:           --password-file FILE, or ONESEEK_PASSWORD\n"
                      "  client certificates:  --tls-cert, --tls-key and --tls-ca\n"
                      "  a trusted network:    --no-auth, or ONESEEK_NO_AUTH=true",
                      flag_, describe(tcp::endpoint(ip, address.port))));
    }
    return {};
  }

  Result<> bind_path(const std::string& path) {
    const Listener::Endpoint endpoint = asio::local::stream_protocol::endpoint(path);
    if (const Result<> cleared = remove_dead_socket(path); !cleared) {
      return fail(cleared.error().code,
                  fmt::format("{}; choose another {}", cleared.error().message, flag_));
    }
    const asio::error_code error = listeners_.emplace_back(context_).open(endpoint);
    if (error) return fail(explain(endpoint, error));
    return {};
  }

  Result<> bind_host(Address& address) {
    Result<uint16_t> port = bind_host_once(address);
    for (int picks = 1; !port && address.port == 0 && picks < kMaxPortPicks; ++picks) {
      port = bind_host_once(address);
    }
    return port.map([&](uint16_t bound) { address.port = bound; });
  }

  std::list<Listener> take_listeners() { return std::move(listeners_); }

 private:
  /// Binds all of a host's addresses that this machine has, or none, and returns their port.
  Result<uint16_t> bind_host_once(const Address& address) {
    std::list<Listener> opened;
    std::vector<Error> absent;
    uint16_t port = address.port;
    for (const asio::ip::address& ip : hosts_.at(address.host)) {
      const Listener::Endpoint endpoint = tcp::endpoint(ip, port);
      if (is_bound(endpoint)) continue;
      // Or else [::] would claim the IPv4 addresses that the list names too.
      const bool v6_only =
          ip.is_v6() && ip.is_unspecified() && port != 0 && ipv4_ports_.contains(port);
      const asio::error_code error = opened.emplace_back(context_).open(endpoint, v6_only);
      if (!error) {
        port = opened.back().port();
        continue;
      }
      if (error.value() != EADDRNOTAVAIL && error.value() != EAFNOSUPPORT) {
        return fail(explain(endpoint, error));
      }
      opened.pop_back();
      absent.push_back(explain(endpoint, error));
    }
    if (absent.size() == hosts_.at(address.host).size()) return fail(absent.front());
    if (!absent.empty()) {
      log_warning(
          fmt::format("{}: {} of the addresses of {} are not this machine's, and are left "
                      "out",
                      flag_, absent.size(), address.host));
    }
    listeners_.splice(listeners_.end(), opened);
    return port;
  }

  bool is_bound(const Listener::Endpoint& endpoint) const {
    return std::ranges::any_of(listeners_,
                               [&](const Listener& open) { return open.endpoint() == endpoint; });
  }

  Error explain(const Listener::Endpoint& endpoint, const asio::error_code& error) const {
    const std::string where = describe(endpoint);
    return {ErrorCode::unavailable,
            error == asio::error::address_in_use
                ? fmt::format("{} is already in use; stop what listens there or choose another {}",
                              where, flag_)
                : fmt::format("cannot listen on {}: {}; choose another {}", where, error.message(),
                              flag_)};
  }

  asio::io_context& context_;
  std::string_view flag_;
  std::map<std::string, std::set<asio::ip::address>> hosts_;  ///< IPv4 sorts first.
  std::set<uint16_t> ipv4_ports_;
  std::list<Listener> listeners_;
};

}  // namespace

Result<std::list<Listener>> bind_addresses(asio::io_context& context,
                                           std::vector<Address>& addresses, std::string_view flag,
                                           bool may_be_public) {
  Binder binder(context, flag);
  for (const Address& address : addresses) {
    if (address.is_unix()) continue;
    ONESEEK_TRY(binder.resolve(address));
    if (!may_be_public) ONESEEK_TRY(binder.require_loopback(address));
  }
  for (Address& address : addresses) {
    ONESEEK_TRY(address.is_unix() ? binder.bind_path(address.path) : binder.bind_host(address));
  }
  return binder.take_listeners();
}

}  // namespace oneseek::server
