#include "server/network/stream.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <utility>

namespace oneseek::server {
namespace {

/// A peer that has vanished is noticed after this and the kernel's own probes.
constexpr int kKeepAliveSeconds = 300;

void set_socket_option(int descriptor, int level, int name, int value) {
  // Each only saves time, so a kernel or a socket that lacks one is served without it.
  setsockopt(descriptor, level, name, &value, sizeof value);
}

}  // namespace

Stream::Stream(EventLoop& loop, int descriptor, const TlsContext* tls, Task on_ready)
    : loop_(loop),
      descriptor_(descriptor),
      tls_(tls != nullptr ? tls->accept(descriptor) : nullptr),
      on_ready_(std::move(on_ready)),
      established_(tls == nullptr) {
  set_socket_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
  set_socket_option(descriptor, IPPROTO_TCP, TCP_INQ, 1);
  set_socket_option(descriptor, SOL_SOCKET, SO_KEEPALIVE, 1);
  set_socket_option(descriptor, IPPROTO_TCP, TCP_KEEPIDLE, kKeepAliveSeconds);
  int on = 1;
  if ((tls != nullptr && !tls_) || ioctl(descriptor, FIONBIO, &on) != 0 ||
      !loop.watch(descriptor, *this)) {
    fail_stream();
  }
}

void Stream::on_events(EventLoop::SocketEvents events) {
  if (descriptor_ < 0) return;
  if (events.writable && std::exchange(awaits_room_, false)) {
    loop_.watch_writes(descriptor_, *this, false);
  }
  // Under TLS a read may have been waiting to write, and the other way round.
  readable_ |= events.readable || tls_;
  writable_ |= events.writable || tls_;
  peer_finished_ |= events.peer_finished;
  peer_gone_ |= events.peer_gone;
  on_ready_();
}

void Stream::await_room() {
  if (!std::exchange(awaits_room_, true)) loop_.watch_writes(descriptor_, *this, true);
}

Result<bool> Stream::handshake() {
  if (!readable()) return false;
  if (!greeted_) {
    char first = 0;
    const ssize_t got = recv(descriptor_, &first, 1, MSG_PEEK);
    if (got <= 0) {
      if (got == 0 || errno != EAGAIN) fail_stream();
      return readable_ = false;
    }
    greeted_ = true;
    if (first != kTlsHandshakeByte) {
      tls_.reset();
      established_ = true;
      return fail(ErrorCode::unsupported, "this port requires TLS; connect with TLS turned on");
    }
  }
  ERR_clear_error();
  const int result = SSL_do_handshake(tls_.get());
  if (result == 1) return established_ = true;
  if (SSL_get_error(tls_.get(), result) == SSL_ERROR_SSL) {
    tls_.reset();
    established_ = true;
    return fail(ErrorCode::unauthenticated, "the TLS handshake failed: " + take_tls_error());
  }
  note_tls_stop(result, readable_);
  if (ended_) fail_stream();
  return false;
}

void Stream::note_tls_stop(int result, bool& can_go_on) {
  can_go_on = false;
  const int cause = SSL_get_error(tls_.get(), result);
  if (cause == SSL_ERROR_WANT_WRITE) {
    await_room();
  } else if (cause == SSL_ERROR_ZERO_RETURN && &can_go_on == &readable_) {
    ended_ = true;
  } else if (cause != SSL_ERROR_WANT_READ) {
    fail_stream();
  }
}

size_t Stream::read(char* out, size_t size_bytes) {
  if (!tls_) return read_clear(out, size_bytes);
  ERR_clear_error();
  size_t total = 0;
  while (readable_ && total < size_bytes) {
    size_t got = 0;
    if (SSL_read_ex(tls_.get(), out + total, size_bytes - total, &got) != 1) {
      note_tls_stop(0, readable_);
    }
    total += got;
  }
  waiting_bytes_ = readable_ ? 2 * total : 0;
  return total;
}

// No read is spent on learning that the socket is drained. TCP_INQ has each read report what is
// left, and without it a short read shows that nothing is. But a close or a reset that came with
// the data gets no event of its own, so the socket of a peer that has finished is read to its end.
size_t Stream::read_clear(char* out, size_t size_bytes) {
  iovec room{out, size_bytes};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> control{};
  msghdr message{.msg_iov = &room,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  const ssize_t got = recvmsg(descriptor_, &message, 0);
  waiting_bytes_ = 0;
  if (got <= 0) [[unlikely]] {
    if (got == 0) {
      ended_ = true;
    } else if (errno == EAGAIN) {
      readable_ = false;
    } else if (errno != EINTR) {
      fail_stream();
    }
    return 0;
  }
  const cmsghdr* report = CMSG_FIRSTHDR(&message);
  if (report != nullptr && report->cmsg_level == IPPROTO_TCP && report->cmsg_type == TCP_CM_INQ) {
    int left = 0;
    std::memcpy(&left, CMSG_DATA(report), sizeof left);
    waiting_bytes_ = static_cast<size_t>(left);
  } else if (static_cast<size_t>(got) == size_bytes) {
    waiting_bytes_ = 2 * size_bytes;
  }
  readable_ = waiting_bytes_ != 0 || peer_finished_;
  return static_cast<size_t>(got);
}

size_t Stream::write(std::string_view bytes) {
  if (tls_) {
    ERR_clear_error();
    size_t total = 0;
    while (writable_ && total < bytes.size()) {
      size_t taken = 0;
      if (SSL_write_ex(tls_.get(), bytes.data() + total, bytes.size() - total, &taken) != 1) {
        note_tls_stop(0, writable_);
      }
      total += taken;
    }
    return total;
  }
  const ssize_t sent = send(descriptor_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
  if (sent == static_cast<ssize_t>(bytes.size())) return bytes.size();
  // Only EAGAIN promises an event: a signal can cut a write short too.
  if (sent >= 0) return static_cast<size_t>(sent);
  if (errno == EAGAIN) {
    writable_ = false;
    await_room();
  } else if (errno != EINTR) {
    broken_ = true;
  }
  return 0;
}

void Stream::check_peer() {
  pollfd wanted{.fd = descriptor_, .events = POLLRDHUP};
  if (poll(&wanted, 1, 0) == 1) readable_ = peer_finished_ = true;
}

void Stream::end_output() {
  if (tls_) SSL_shutdown(tls_.get());
  tls_.reset();
  shutdown(descriptor_, SHUT_WR);
}

bool Stream::delivered() const {
  int unacknowledged = 0;
  // The end of the output counts as one byte.
  return ioctl(descriptor_, SIOCOUTQ, &unacknowledged) != 0 || unacknowledged <= 1;
}

void Stream::close() {
  if (descriptor_ < 0) return;
  loop_.unwatch(descriptor_);
  tls_.reset();
  ::close(std::exchange(descriptor_, -1));
  fail_stream();
}

}  // namespace oneseek::server
