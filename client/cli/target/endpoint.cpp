#include "client/cli/target/endpoint.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "client/address.h"
#include "client/cli/arguments/quantities.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

struct UrlScheme {
  std::string_view start;
  bool tls;
  std::string_view usual_port;
};

constexpr std::array kUrlSchemes = {
    UrlScheme{"redis://", false, "6379"},   UrlScheme{"rediss://", true, "6379"},
    UrlScheme{"valkey://", false, "6379"},  UrlScheme{"valkeys://", true, "6379"},
    UrlScheme{"oneseek://", false, "7433"}, UrlScheme{"tcp://", false, "7433"}};

/// It does not repeat the URL, which may hold a password.
tl::unexpected<Error> bad_url(std::string_view why) {
  return fail(ErrorCode::invalid_argument,
              fmt::format("the server's URL {}; write redis://[:PASSWORD@]HOST:PORT[/DB]", why));
}

std::string percent_decoded(std::string_view text) {
  std::string bytes;
  for (size_t at = 0; at < text.size(); ++at) {
    uint8_t byte = 0;
    const char* digits = text.data() + at + 1;
    const bool escape = text[at] == '%' && at + 2 < text.size() &&
                        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
    bytes += escape ? static_cast<char>(byte) : text[at];
    if (escape) at += 2;
  }
  return bytes;
}

Result<Endpoint> parse_url(std::string_view rest, const UrlScheme& scheme) {
  Endpoint endpoint{.tls = scheme.tls};
  if (const size_t at = rest.rfind('@'); at != std::string_view::npos) {
    std::string_view secret = rest.substr(0, at);
    rest.remove_prefix(at + 1);
    if (const size_t colon = secret.find(':'); colon != std::string_view::npos) {
      if (colon > 0 && secret.substr(0, colon) != "default")
        return bad_url("names a user, and oneseek has only `default`");
      secret.remove_prefix(colon + 1);
    }
    endpoint.password = percent_decoded(secret);
  }
  const std::string_view place = rest.substr(0, rest.find('/'));
  if (rest.size() > place.size() + 1) endpoint.database = rest.substr(place.size() + 1);
  if (endpoint.database && !parse_number<uint32_t>(*endpoint.database))
    return bad_url("has more than a database's number after the port");
  endpoint.address = place.empty() || place.starts_with(':') ? "127.0.0.1" : "";
  endpoint.address += place;
  if (place.ends_with(']') || place.find(':') == std::string_view::npos)
    endpoint.address.append(":").append(scheme.usual_port);
  if (!client::parse_addresses(endpoint.address)) return bad_url("has no valid host and port");
  return endpoint;
}

std::string in_the_librarys_form(std::string_view typed) {
  while (typed.starts_with(' ')) typed.remove_prefix(1);
  while (typed.ends_with(' ')) typed.remove_suffix(1);
  const std::string_view port = typed.substr(typed.starts_with(':') ? 1 : 0);
  if (!port.empty() && port.find_first_not_of("0123456789") == std::string_view::npos)
    return fmt::format("127.0.0.1:{}", port);
  if (typed.starts_with("unix:") || typed.starts_with('[')) return std::string(typed);
  if (typed.find('/') != std::string_view::npos) return fmt::format("unix:{}", typed);
  const bool bare_ipv6 = std::ranges::count(typed, ':') > 1;
  return bare_ipv6 ? fmt::format("[{}]", typed) : std::string(typed);
}

Result<Endpoint> parse_server(std::string_view server) {
  for (const UrlScheme& scheme : kUrlSchemes) {
    if (server.starts_with(scheme.start))
      return parse_url(server.substr(scheme.start.size()), scheme);
  }
  if (client::names_sentinels(server)) return Endpoint{std::string(server)};
  if (const size_t end = server.find("://");
      end != std::string_view::npos && !server.substr(0, end).ends_with("unix")) {
    return bad_url(
        fmt::format("starts with {}://, which oneseek does not speak", server.substr(0, end)));
  }
  std::vector<std::string> addresses;
  for (size_t start = 0; start <= server.size();) {
    const std::string_view typed = server.substr(start, server.find(',', start) - start);
    addresses.push_back(in_the_librarys_form(typed));
    start += typed.size() + 1;
  }
  return Endpoint{fmt::format("{}", fmt::join(addresses, ","))};
}

}  // namespace

Result<Endpoint> parse_endpoint(const std::string& server, const std::optional<std::string>& port) {
  Result<Endpoint> endpoint = parse_server(server);
  if (!endpoint || !port) return endpoint;
  if (parse_number<uint16_t>(*port).value_or(0) == 0) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("-p '{}' is not a port; give a number from 1 to 65535", *port));
  }
  if (client::names_sentinels(endpoint->address)) {
    return fail(ErrorCode::invalid_argument, "-p needs one host; give each Sentinel its own port");
  }
  const auto addresses = client::parse_addresses(endpoint->address);
  ONESEEK_TRY(addresses);
  if (addresses->size() > 1 || !addresses->front().unix_path.empty()) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("-p needs one host, and the server is {}", endpoint->address));
  }
  endpoint->address = client::Address{addresses->front().host, *port}.text();
  return endpoint;
}

}  // namespace oneseek::cli
