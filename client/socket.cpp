#include "client/socket.h"

#include <cstring>
#include <memory>

#include "client/dial.h"

namespace oneseek::client {
namespace {

constexpr size_t kLeastRoomBytes = size_t{32} << 10;
constexpr size_t kKeptBufferBytes = size_t{1} << 20;

Result<size_t> receive_plain(int socket, std::span<char> room) {
  const ssize_t received = ::recv(socket, room.data(), room.size(), 0);
  if (received > 0) return received;
  if (received == 0) return fail(ErrorCode::unavailable, "the server closed the connection");
  if (should_try_later()) return 0;
  return fail(ErrorCode::unavailable, errno_text());
}

}  // namespace

Result<Socket> Socket::connect(const Address& address, const std::optional<TlsContext>& tls,
                               Deadline deadline) {
  auto descriptor = dial(address, deadline);
  if (!descriptor) return fail(descriptor.error());
  Socket socket(std::move(*descriptor));
  if (tls) {
    if (auto done = socket.shake_hands(*tls, address.host, deadline); !done) {
      return fail(done.error());
    }
  }
  return socket;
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

}  // namespace oneseek::client
