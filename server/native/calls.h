#pragma once

#include "server/commands/client_state.h"
#include "server/native/call_encoder.h"

namespace oneseek::server::native {

/// Runs a connection's OP_CALL requests as commands, and keeps the state that those leave.
class Calls {
 public:
  explicit Calls(Session& session) : encoder_(session.replies()), client_(session, encoder_) {}

  /// False if the request must wait.
  [[nodiscard]] bool serve(const proto::Request& request);
  /// As commands::write_pushes.
  [[nodiscard]] bool write_pushes();

 private:
  CallEncoder encoder_;
  commands::ClientState client_;
};

}  // namespace oneseek::server::native
