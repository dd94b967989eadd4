// A Redis port takes the native greeting for the start of a line, and waits for its end. No
// greeting can avoid that, since Redis looks for the end only up to the first zero byte. So a
// server that stays silent is asked again in Redis's own protocol, on a second connection.

#include "client/cli/target/redis_port.h"

#include <poll.h>

#include <future>

#include "client/socket.h"

namespace oneseek::cli {
namespace {

bool answers_like_redis(const std::string& address, const ClientOptions& options) {
  constexpr std::chrono::seconds kProbePatience{2};
  const auto addresses = client::parse_addresses(address);
  const auto tls = client::load_tls(options);
  if (!addresses || addresses->size() > 1 || !tls) return false;
  const client::Deadline deadline = client::deadline_after(kProbePatience);
  auto socket = client::Socket::connect(addresses->front(), *tls, deadline);
  if (!socket || !socket->send("PING\r\n")) return false;
  while (socket->input().empty()) {
    if (!socket->wait(POLLIN, deadline) || !socket->receive()) return false;
  }
  return socket->input().starts_with("+PONG") || socket->input().starts_with('-');
}

bool may_be_another_protocol(const Error& error) {
  return error.message.find("no reply") != std::string::npos ||
         error.message.find("not in oneseek's protocol") != std::string::npos;
}

}  // namespace

Result<Client> connect_to_native_port(const std::string& address, const ClientOptions& options) {
  constexpr std::chrono::milliseconds kSuspiciousSilence{250};
  client::allow_interrupts();
  auto connecting =
      std::async(std::launch::async, [&] { return Client::connect(address, options); });
  if (connecting.wait_for(kSuspiciousSilence) == std::future_status::ready) {
    Result<Client> outcome = connecting.get();
    if (outcome || !may_be_another_protocol(outcome.error())) return outcome;
    if (!answers_like_redis(address, options)) return outcome;
  } else {
    if (!answers_like_redis(address, options)) return connecting.get();
    client::interrupt_waits();
    connecting.wait();
    client::resume_waits();
  }
  return fail(ErrorCode::invalid_argument,
              address +
                  " is a Redis port; give oneseek's native port, which is 7433 unless "
                  "--listen moved it, or use redis-cli");
}

}  // namespace oneseek::cli
