#include "client/address.h"

#include <sys/un.h>

#include <charconv>
#include <cstdint>
#include <optional>

namespace oneseek::client {
namespace {

constexpr std::string_view kDefaultPort = "7433";
constexpr std::string_view kDefaultSentinelPort = "26379";
constexpr std::string_view kSentinelPrefix = "sentinel://";
constexpr std::string_view kUnixPrefix = "unix:";
constexpr size_t kMaxUnixPathBytes = sizeof(sockaddr_un::sun_path) - 1;

/// What stands between the commas, without the spaces around it.
std::vector<std::string_view> items_of(std::string_view list) {
  std::vector<std::string_view> items;
  for (size_t start = 0; start <= list.size();) {
    std::string_view item = list.substr(start, list.find(',', start) - start);
    start += item.size() + 1;
    while (item.starts_with(' ')) item.remove_prefix(1);
    while (item.ends_with(' ')) item.remove_suffix(1);
    items.push_back(item);
  }
  return items;
}

std::optional<Address> parse_tcp_address(std::string_view text, std::string_view default_port) {
  const bool bracketed = text.starts_with('[');
  if (bracketed) text.remove_prefix(1);
  const size_t host_end = text.find(bracketed ? ']' : ':');
  if (bracketed && host_end == std::string_view::npos) return std::nullopt;
  const std::string_view host = text.substr(0, host_end);
  const std::string_view rest = text.substr(host.size() + (bracketed ? 1 : 0));
  if (host.empty() || (!rest.empty() && rest[0] != ':')) return std::nullopt;

  const std::string_view port = rest.empty() ? default_port : rest.substr(1);
  uint16_t number = 0;
  const auto [stop, error] = std::from_chars(port.data(), port.data() + port.size(), number);
  if (error != std::errc() || stop != port.data() + port.size() || number == 0) return std::nullopt;
  return Address{std::string(host), std::string(port)};
}

Result<Address> parse_address(std::string_view text) {
  const auto refuse = [&](const std::string& reason) {
    return fail(ErrorCode::invalid_argument, "'" + std::string(text) + "' " + reason);
  };
  // TCP comes first, because "unix:7433" has always meant a host named unix.
  if (auto address = parse_tcp_address(text, kDefaultPort)) return std::move(*address);
  if (!text.starts_with(kUnixPrefix)) {
    return refuse("is not an address; write HOST:PORT, [IPV6]:PORT or unix:PATH");
  }
  const std::string_view path = text.substr(kUnixPrefix.size());
  if (path.empty() || path.find('\0') != std::string_view::npos) {
    return refuse("names no file; write unix:PATH");
  }
  if (path.size() > kMaxUnixPathBytes) {
    return refuse("is too long: the path of a Unix socket has at most " +
                  std::to_string(kMaxUnixPathBytes) + " bytes; use a relative path or a link");
  }
  return Address{.host = "localhost", .unix_path = std::string(path)};
}

}  // namespace

std::string Address::text() const {
  if (!unix_path.empty()) return std::string(kUnixPrefix) + unix_path;
  return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" + port;
}

Result<std::vector<Address>> parse_addresses(std::string_view list) {
  std::vector<Address> addresses;
  for (const std::string_view text : items_of(list)) {
    auto address = parse_address(text);
    if (!address) return fail(address.error());
    addresses.push_back(std::move(*address));
  }
  return addresses;
}

bool names_sentinels(std::string_view text) {
  return text.starts_with(kSentinelPrefix);
}

Result<SentinelAddress> parse_sentinel_address(std::string_view text) {
  const auto refuse = [](const std::string& reason) {
    return fail(ErrorCode::invalid_argument,
                "the Sentinels' address " + reason + "; write sentinel://HOST:PORT,HOST:PORT/NAME");
  };
  if (!names_sentinels(text)) return refuse("has no scheme");
  text.remove_prefix(kSentinelPrefix.size());
  // This comes first, so that no message repeats a password.
  if (text.find('@') != std::string_view::npos) return refuse("cannot hold a password");
  const size_t slash = text.find('/');
  if (slash == std::string_view::npos || slash + 1 == text.size()) {
    return refuse("lacks the name from their `sentinel monitor` line");
  }
  SentinelAddress parsed{.name = std::string(text.substr(slash + 1))};
  for (const std::string_view item : items_of(text.substr(0, slash))) {
    auto sentinel = parse_tcp_address(item, kDefaultSentinelPort);
    if (!sentinel) return refuse("has '" + std::string(item) + "' in place of a host and a port");
    parsed.sentinels.push_back(std::move(*sentinel));
  }
  return parsed;
}

}  // namespace oneseek::client
