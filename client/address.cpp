#include "client/address.h"

#include <charconv>
#include <cstdint>
#include <optional>

namespace oneseek::client {
namespace {

constexpr std::string_view kDefaultPort = "7433";

std::optional<Address> parse_address(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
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

}  // namespace

std::string Address::text() const {
  return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" + port;
}

Result<std::vector<Address>> parse_addresses(std::string_view list) {
  std::vector<Address> addresses;
  for (size_t start = 0; start <= list.size();) {
    const std::string_view text = list.substr(start, list.find(',', start) - start);
    auto address = parse_address(text);
    if (!address) {
      return fail(ErrorCode::invalid_argument,
                  "'" + std::string(text) + "' is not an address; write HOST:PORT or [IPV6]:PORT");
    }
    addresses.push_back(std::move(*address));
    start += text.size() + 1;
  }
  return addresses;
}

}  // namespace oneseek::client
