#pragma once

namespace oneseek::server {

/// From now on, an uncaught exception for lack of memory, threads or descriptors ends the process
/// with `status` and a message that names the resource. Nothing is unwound: the engine may be in
/// the middle of a change, and the store is made to survive a kill at any point.
void exit_on_exhaustion(int status);

}  // namespace oneseek::server
