#include "server/address.h"

#include <fmt/format.h>
#include <sys/un.h>

#include <algorithm>
#include <charconv>

#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

constexpr std::string_view kUnixPrefix = "unix:";
constexpr size_t kMaxSocketPathBytes = sizeof(sockaddr_un::sun_path) - 1;

tl::unexpected<Error> malformed_address() {
  return fail(ErrorCode::invalid_argument,
              "give HOST:PORT or unix:PATH, or several with commas, such as "
              "127.0.0.1:7433,[::1]:7433");
}

Result<Address> parse_socket_path(std::string_view path) {
  if (path.empty()) return malformed_address();
  if (path.size() > kMaxSocketPathBytes) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("a socket's path may have at most {} bytes; give a shorter one",
                            kMaxSocketPathBytes));
  }
  return Address{.path = std::string(path)};
}

Result<Address> parse_host_and_port(std::string_view text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return malformed_address();
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  uint16_t port = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data() + colon + 1, end, port);
  if (error != std::errc() || stop != end || host.empty() ||
      (!bracketed && host.find(':') != std::string_view::npos)) {
    return malformed_address();
  }
  return Address{.host = std::string(host), .port = port};
}

std::string_view without_outer_spaces(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(" \t"), text.size()));
  return text.substr(0, text.find_last_not_of(" \t") + 1);
}

}  // namespace

Result<std::vector<Address>> parse_addresses(std::string_view list) {
  std::vector<Address> addresses;
  for (size_t start = 0; start <= list.size();) {
    const size_t end = std::min(list.find(',', start), list.size());
    const std::string_view text = without_outer_spaces(list.substr(start, end - start));
    Result<Address> address = parse_host_and_port(text);  // "unix:7433" is a host named unix.
    if (!address && text.starts_with(kUnixPrefix)) {
      address = parse_socket_path(text.substr(kUnixPrefix.size()));
    }
    ONESEEK_TRY(address);
    addresses.push_back(*address);
    start = end + 1;
  }
  return addresses;
}

}  // namespace oneseek::server
