#include "client/dial.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <memory>

namespace oneseek::client {
namespace {

tl::unexpected<Error> cannot_connect(int error) {
  std::string message = "cannot connect: " + errno_text(error);
  if (error == ECONNREFUSED || error == ENOENT) message += "; is the server running?";
  return fail(ErrorCode::unavailable, std::move(message));
}

void tune(int socket) {
  const auto set = [&](int level, int name, int value) {
    ::setsockopt(socket, level, name, &value, sizeof value);
  };
  set(IPPROTO_TCP, TCP_NODELAY, 1);
  // A call with no timeout still ends, within a minute, when the server's machine is gone.
  set(SOL_SOCKET, SO_KEEPALIVE, 1);
  set(IPPROTO_TCP, TCP_KEEPIDLE, 30);
  set(IPPROTO_TCP, TCP_KEEPINTVL, 10);
  set(IPPROTO_TCP, TCP_KEEPCNT, 3);
}

/// Returns the error number, or 0.
int connect_tcp(int socket, const addrinfo& address, Deadline deadline) {
  if (::connect(socket, address.ai_addr, address.ai_addrlen) == 0) return 0;
  if (errno != EINPROGRESS && errno != EINTR) return errno;
  if (!poll_until(socket, POLLOUT, deadline)) return ETIMEDOUT;
  int error = 0;
  socklen_t size = sizeof error;
  return ::getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

Result<Descriptor> dial_tcp(const Address& address, Deadline deadline) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  // No name gives the loopback addresses, even in a root that has no /etc/hosts.
  const char* host = address.host == "localhost" ? nullptr : address.host.c_str();
  if (const int error = ::getaddrinfo(host, address.port.c_str(), &hints, &found)) {
    return fail(ErrorCode::unavailable,
                std::string("cannot find the host: ") + gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, ::freeaddrinfo);

  int reported = 0;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    Descriptor socket(::socket(each->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    // An address that swallows packets must leave time for the next one.
    const auto now = Deadline::clock::now();
    const Deadline share = each->ai_next != nullptr ? now + (deadline - now) / 2 : deadline;
    const int error = socket.number() < 0 ? errno : connect_tcp(socket.number(), *each, share);
    if (error == 0) {
      tune(socket.number());
      return socket;
    }
    // A refusal by the host says more than another of its addresses that has no route.
    if (reported != ECONNREFUSED) reported = error;
  }
  return cannot_connect(reported);
}

/// Returns the error number, or 0. `poll` cannot wait for room in a Unix listener's backlog, so
/// `socket` is one that blocks, and its send timeout bounds the wait.
int connect_unix(int socket, const std::string& path, Deadline deadline) {
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  for (;;) {
    const auto left =
        std::chrono::ceil<std::chrono::microseconds>(deadline - Deadline::clock::now());
    const int64_t left_us = std::max<int64_t>(left.count(), 1);  // Zero would wait for ever.
    const timeval timeout{.tv_sec = left_us / 1'000'000, .tv_usec = left_us % 1'000'000};
    if (::setsockopt(socket, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) != 0) return errno;
    if (::connect(socket, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0) {
      return ::fcntl(socket, F_SETFL, O_NONBLOCK) == 0 ? 0 : errno;
    }
    if (errno != EINTR) return errno == EAGAIN ? ETIMEDOUT : errno;
  }
}

Result<Descriptor> dial_unix(const std::string& path, Deadline deadline) {
  Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const int error = socket.number() < 0 ? errno : connect_unix(socket.number(), path, deadline);
  if (error == 0) return socket;
  if (struct stat status{}; ::stat(path.c_str(), &status) == 0 && !S_ISSOCK(status.st_mode)) {
    return fail(ErrorCode::unavailable, "cannot connect: that file is not a socket");
  }
  auto failure = cannot_connect(error);
  if (error == EACCES) {
    failure.value().message += "; this user must be able to reach the socket and write to it";
  }
  return failure;
}

}  // namespace

Result<Descriptor> dial(const Address& address, Deadline deadline) {
  return address.unix_path.empty() ? dial_tcp(address, deadline)
                                   : dial_unix(address.unix_path, deadline);
}

}  // namespace oneseek::client
