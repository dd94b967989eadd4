#pragma once

#include "proto/messages.h"
#include "server/session/session.h"

namespace oneseek::server::native {

/// Shows monitors a lookup or a write whose reply is the last in `replies`, once that is durable.
/// It costs one load while nobody monitors. A job may call it, as it uses only what `session`
/// shares.
void show_monitors(const Session& session, const proto::Request& request, const Replies& replies);

}  // namespace oneseek::server::native
