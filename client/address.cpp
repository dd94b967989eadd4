#include "client/address.h"

#include <sys/un.h>

#include <charconv>
#include <cstdint>
#include <optional>

namespace oneseek::client {
namespace {

constexpr std::string_view kDefaultPort = "7433";
constexpr std::string_view kUnixPrefix = "unix:";
constexpr size_t kMaxUnixPathBytes = sizeof(sockaddr_un::sun_path) - 1;

std::optional<Address> parse_tcp_address(std::string_view text) {
  const bool bracketed = text.starts_with('[');
  if (bracketed) text.remove_prefix(1);
  const size_t host_end = text.find(bracketed ? ']' : ':');
  if (bracketed && host_end == std::string_view::npos) return std::nullopt;
  const std::string_view host = text.substr(0, host_end);
  const std::string_view rest = text.substr(host.size() + (bracketed ? 1 : 0));
  if (host.empty() || (!rest.empty() && rest[0] != ':')) return std::nullopt;

  const std::string_view port = rest.empty() ? kDefaultPort : rest.substr(1);
  uint16_t number = 0;
  const auto [stop, error] = std::from_chars(port.data(), port.data() + port.size(), number);
  if (error != std::errc() || stop != port.data() + port.size() || number == 0) return std::nullopt;
  return Address{std::string(host), std::string(port)};
}

Result<Address> parse_address(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  const auto refuse = [&](const std::string& reason) {
    return fail(ErrorCode::invalid_argument, "'" + std::string(text) + "' " + reason);
  };
  // TCP comes first, because "unix:7433" has always meant a host named unix.
  if (auto address = parse_tcp_address(text)) return std::move(*address);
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
  for (size_t start = 0; start <= list.size();) {
    const std::string_view text = list.substr(start, list.find(',', start) - start);
    auto address = parse_address(text);
    if (!address) return fail(address.error());
    addresses.push_back(std::move(*address));
    start += text.size() + 1;
  }
  return addresses;
}

}  // namespace oneseek::client
