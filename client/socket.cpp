#include "client/socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <memory>

namespace oneseek::client {
namespace {

constexpr size_t kLeastRoomBytes = size_t{32} << 10;
constexpr size_t kKeptBufferBytes = size_t{1} << 20;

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
int connect_to(const Socket& socket, const addrinfo& address, Deadline deadline) {
  if (::connect(socket.descriptor(), address.ai_addr, address.ai_addrlen) == 0) return 0;
  if (errno != EINPROGRESS && errno != EINTR) return errno;
  if (!socket.wait(POLLOUT, deadline)) return ETIMEDOUT;
  int error = 0;
  socklen_t size = sizeof error;
  return ::getsockopt(socket.descriptor(), SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error
                                                                                     : errno;
}

Result<size_t> receive_plain(int socket, std::span<char> room) {
  const ssize_t received = ::recv(socket, room.data(), room.size(), 0);
  if (received > 0) return received;
  if (received == 0) return fail(ErrorCode::unavailable, "the server closed the connection");
  if (should_try_later()) return 0;
  return fail(ErrorCode::unavailable, errno_text());
}

}  // namespace

Deadline deadline_after(std::chrono::milliseconds timeout) {
  // Anything longer would overflow the clock, and is as good as never.
  constexpr std::chrono::years kLongest{100};
  if (timeout.count() == 0 || timeout > kLongest) return Deadline::max();
  return Deadline::clock::now() + timeout;
}

Result<Socket> Socket::connect(const Address& address, const std::optional<TlsContext>& tls,
                               Deadline deadline) {
  const addrinfo hints{.ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  // No name gives the loopback addresses, even in a root that has no /etc/hosts.
  const char* host = address.host == "localhost" ? nullptr : address.host.c_str();
  if (const int error = ::getaddrinfo(host, address.port.c_str(), &hints, &found)) {
    return fail(ErrorCode::unavailable,
                std::string("cannot find the host: ") + gai_strerror(error));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, ::freeaddrinfo);

  int error = 0;
  for (const addrinfo* each = found; each != nullptr; each = each->ai_next) {
    Socket socket(
        Descriptor(::socket(each->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)));
    // An address that swallows packets must leave time for the next one.
    const auto now = Deadline::clock::now();
    const Deadline share = each->ai_next != nullptr ? now + (deadline - now) / 2 : deadline;
    error = socket.descriptor() < 0 ? errno : connect_to(socket, *each, share);
    if (error != 0) continue;
    tune(socket.descriptor());
    if (tls) {
      if (auto done = socket.shake_hands(*tls, address.host, deadline); !done) {
        return fail(done.error());
      }
    }
    return socket;
  }
  return fail(ErrorCode::unavailable,
              "cannot connect: " + errno_text(error) +
                  (error == ECONNREFUSED ? "; is the server running?" : ""));
}

Result<> Socket::shake_hands(const TlsContext& tls, const std::string& host, Deadline deadline) {
  auto session = tls.start(descriptor(), host);
  if (!session) return fail(session.error());
  tls_ = std::move(*session);
  for (;;) {
    const auto events = tls_->step_handshake();
    if (!events) return fail(events.error());
    if (*events == 0) return {};
    if (!wait(*events, deadline)) {
      return fail(ErrorCode::unavailable, "the TLS handshake timed out; does the server use TLS?");
    }
  }
}

Result<size_t> Socket::send(std::string_view bytes) {
  if (tls_) return tls_->send(bytes);
  const ssize_t sent = send_without_signal(descriptor(), bytes.data(), bytes.size());
  if (sent >= 0) return sent;
  if (should_try_later()) return 0;
  return fail(ErrorCode::unavailable, errno_text());
}

Result<size_t> Socket::receive() {
  make_room();
  const std::span room(buffer_.get() + end_, capacity_ - end_);
  Result<size_t> received = tls_ ? tls_->receive(room) : receive_plain(descriptor(), room);
  end_ += received.value_or(0);
  return received;
}

void Socket::make_room() {
  if (begin_ == end_) begin_ = end_ = 0;
  if (capacity_ - end_ >= kLeastRoomBytes) return;
  const std::string_view unread = input();
  const size_t wanted_bytes = 2 * (unread.size() + kLeastRoomBytes);
  std::unique_ptr<char[]> old;
  if (capacity_ < wanted_bytes) {
    old = std::exchange(buffer_, std::make_unique_for_overwrite<char[]>(wanted_bytes));
    capacity_ = wanted_bytes;
  }
  if (!unread.empty()) std::memmove(buffer_.get(), unread.data(), unread.size());
  begin_ = 0;
  end_ = unread.size();
}

void Socket::shrink() {
  if (begin_ != end_ || capacity_ <= kKeptBufferBytes) return;
  buffer_.reset();
  capacity_ = begin_ = end_ = 0;
}

bool Socket::wait(short events, Deadline deadline) const {
  pollfd watched{descriptor(), events, 0};
  for (;;) {
    const int64_t left_ms =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - Deadline::clock::now()).count();
    if (::poll(&watched, 1, static_cast<int>(std::clamp<int64_t>(left_ms, 0, INT_MAX))) > 0) {
      return true;
    }
    if (left_ms <= 0) return false;
  }
}

}  // namespace oneseek::client
