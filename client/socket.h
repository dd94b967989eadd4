#pragma once

#include <memory>
#include <optional>
#include <string_view>

#include "client/address.h"
#include "client/deadline.h"
#include "client/descriptor.h"
#include "client/tls.h"

namespace oneseek::client {

/// A TCP or Unix socket, plain or TLS, that blocks only in `connect` and `wait` and raises no
/// signal. Its errors do not name the address.
class Socket {
 public:
  [[nodiscard]] static Result<Socket> connect(const Address& address,
                                              const std::optional<TlsContext>& tls,
                                              Deadline deadline);

  /// How many bytes it took. After 0, offer the same bytes again, with any more behind them.
  [[nodiscard]] Result<size_t> send(std::string_view bytes);
  /// Adds what has arrived to `input`, and says how much. The end of the stream is an error.
  [[nodiscard]] Result<size_t> receive();
  /// Lasts until the next `receive` or `shrink`.
  [[nodiscard]] std::string_view input() const { return {buffer_.get() + begin_, end_ - begin_}; }
  void consume(size_t size_bytes) { begin_ += size_bytes; }
  /// Gives back the memory that a large reply took.
  void shrink();

  /// Waits for any of `poll`'s events. False at the deadline.
  [[nodiscard]] bool wait(short events, Deadline deadline) const {
    return poll_until(descriptor(), events, deadline);
  }
  [[nodiscard]] int descriptor() const { return descriptor_.number(); }

 private:
  explicit Socket(Descriptor descriptor) : descriptor_(std::move(descriptor)) {}
  void make_room();
  [[nodiscard]] Result<> shake_hands(const TlsContext& tls, const std::string& host,
                                     Deadline deadline);

  Descriptor descriptor_;
  std::optional<TlsSession> tls_;
  std::unique_ptr<char[]> buffer_;  ///< Not zeroed, so that unused room takes no memory.
  size_t capacity_ = 0;
  size_t begin_ = 0;
  size_t end_ = 0;
};

}  // namespace oneseek::client
