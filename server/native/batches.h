#pragma once

#include "proto/messages.h"
#include "server/session/session.h"

namespace oneseek::server::native {

/// Serves adjacent plain GETs, or small puts, together. Each call is given the input from such a
/// request on, and returns the bytes that it has answered: 0 if the request must wait, or is not
/// its kind after all.
class Batches {
 public:
  explicit Batches(Session& session) : session_(session) {}

  [[nodiscard]] size_t serve_gets(std::string_view input);
  /// Those that read nothing and succeed share a turn at the engine and a log record. `put` is
  /// room to parse them in.
  [[nodiscard]] size_t serve_puts(std::string_view input, proto::Request& put);

 private:
  /// The most GETs that share a lookup, and the most puts that share a transaction.
  static constexpr size_t kMaxRun = 64;

  Session& session_;
  Replies& replies_ = session_.replies();
  Activity& activity_ = session_.services().activity;
  size_t gets_at_once_ = kMaxRun;
};

}  // namespace oneseek::server::native
