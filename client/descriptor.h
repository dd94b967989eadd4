#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

namespace oneseek::client {

/// Owns a file descriptor, or -1.
class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) ::close(number_);
  }

  [[nodiscard]] int number() const { return number_; }

 private:
  int number_;
};

[[nodiscard]] inline std::string errno_text(int number = errno) {
  return std::generic_category().message(number);
}

/// After a failed call on a socket that does not block: whether to make the same call later.
[[nodiscard]] inline bool should_try_later() {
  return errno == EAGAIN || errno == EINTR;
}

/// Every byte leaves through here, because a plain write to a closed socket raises SIGPIPE.
[[nodiscard]] inline ssize_t send_without_signal(int socket, const char* bytes, size_t size_bytes) {
  return ::send(socket, bytes, size_bytes, MSG_NOSIGNAL);
}

}  // namespace oneseek::client
