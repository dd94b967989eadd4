#pragma once

#include <memory>
#include <string>

#include "storage/replication/feed.h"
#include "storage/replication/intake.h"

namespace oneseek::simulation {

/// A connection from a replica to its primary, whose bytes move only when they are told to. An end
/// that fails is dropped, as a server would drop it, and the other lives on without knowing.
class SimulatedLink {
 public:
  /// The replica must follow. `port` tells it from other replicas.
  [[nodiscard]] static Result<SimulatedLink> open(storage::Engine& primary,
                                                  storage::Engine& replica, uint16_t port = 1,
                                                  bool wants_copy = false);

  // Each does nothing if its end is gone.

  /// The primary sends its next frames, if it has news.
  Result<> send();
  /// So many more of those bytes reach the replica.
  Result<> deliver(size_t max_bytes = SIZE_MAX);
  Result<> acknowledge();
  Result<> deliver_acks();
  /// Does all four, until the primary has nothing more to say.
  Result<> catch_up();

  std::unique_ptr<storage::Feed> feed;
  std::unique_ptr<storage::Intake> intake;
  std::string to_replica;  ///< On its way.
  std::string to_primary;
  uint64_t copies = 0;      ///< That the primary has begun.
  bool needs_copy = false;  ///< As the replica's end said when it failed.

 private:
  std::string arrived_;  ///< The start of a frame.
};

}  // namespace oneseek::simulation
