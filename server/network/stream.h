#pragma once

#include <string_view>

#include "server/network/event_loop.h"
#include "server/network/tls.h"

namespace oneseek::server {

/// The first byte that a TLS client sends.
inline constexpr char kTlsHandshakeByte = 0x16;

/// A connected socket, in the clear or under TLS. No call blocks, and it remembers which calls
/// would find nothing to do, so that they are never made.
class Stream : private EventLoop::Observer {
 public:
  /// Takes over `descriptor`. `on_ready` is called when a call that could not go on may now.
  Stream(EventLoop& loop, int descriptor, const TlsContext* tls, Task on_ready);
  ~Stream() override { close(); }

  /// True once bytes may be read and written. After an error, the stream is in the clear: an
  /// `unsupported` one means that the client does not speak TLS, and can be told so.
  [[nodiscard]] Result<bool> handshake();
  [[nodiscard]] bool established() const { return established_; }

  [[nodiscard]] bool readable() const { return readable_ && !ended_; }
  /// How many bytes are waiting, or a guess where the socket does not tell.
  [[nodiscard]] size_t waiting_bytes() const { return waiting_bytes_; }
  [[nodiscard]] size_t read(char* out, size_t size_bytes);
  /// The peer will send no more, but it may still read.
  [[nodiscard]] bool ended() const { return ended_; }

  /// The peer has closed, or has shut its sending side. Its last bytes may still be unread.
  [[nodiscard]] bool peer_finished() const { return peer_finished_; }
  /// Has `peer_finished` count what the kernel has yet to announce. It costs a system call.
  void check_peer();
  /// The peer is known to read no more. Over TCP that shows only once something is sent to it.
  [[nodiscard]] bool peer_gone() const { return peer_gone_ || broken_; }

  [[nodiscard]] bool writable() const { return writable_; }
  /// What was not taken must be at the front of the next call's bytes.
  [[nodiscard]] size_t write(std::string_view bytes);
  /// Nothing more can be written. What has arrived may still be readable.
  [[nodiscard]] bool broken() const { return broken_; }

  /// Tells the peer that no more will come. From then on reads bypass TLS.
  void end_output();
  /// Whether the peer's machine has acknowledged all that was written.
  [[nodiscard]] bool delivered() const;
  /// Makes the next read ask the kernel, which may have bytes that it has yet to announce.
  void recheck() { readable_ = true; }
  void close();

 private:
  void on_events(EventLoop::SocketEvents events) override;
  /// Call it right after a write that the socket had no room for.
  void await_room();
  size_t read_clear(char* out, size_t size_bytes);
  /// Notes why a TLS call stopped, in `can_go_on` if it only has to wait.
  void note_tls_stop(int result, bool& can_go_on);
  void fail_stream() { broken_ = ended_ = true; }

  EventLoop& loop_;
  int descriptor_;
  TlsChannel tls_;
  Task on_ready_;
  size_t waiting_bytes_ = 0;
  bool established_;
  bool greeted_ = false;
  bool readable_ = false;
  bool writable_ = true;
  bool awaits_room_ = false;
  bool peer_finished_ = false;
  bool peer_gone_ = false;
  bool ended_ = false;
  bool broken_ = false;
};

}  // namespace oneseek::server
