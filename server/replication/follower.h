#pragma once

#include <atomic>

#include "server/replication/link.h"
#include "server/replication/tenure.h"
#include "storage/system/worker.h"

namespace oneseek::server::replication {

/// The thread that follows whichever primary the store's RoleNote names. It tries again each second
/// after a failure that may pass, and stops at one that would only come again.
class Follower {
 public:
  Follower(Services& services, storage::Engine& engine) : services_(services), engine_(engine) {}
  /// Set `Services::stopping` first.
  ~Follower();

  /// Gives the store the role of --replica-of, unless a command has given it one. Call it before
  /// any client is served.
  [[nodiscard]] Result<> start();

 private:
  [[nodiscard]] Result<> take_first_role();
  /// Returns whether to go on at once.
  [[nodiscard]] bool work();
  [[nodiscard]] Result<RoleNote> durable_note();
  void begin_tenure(const RoleNote& note);
  /// Returns only when the link has ended, and says why.
  [[nodiscard]] Result<> follow(Tenure& tenure);
  [[nodiscard]] Result<> follow_redis(Tenure& tenure, Link link);
  void report(const Address& primary, const Error& cause);

  Services& services_;
  storage::Engine& engine_;
  std::atomic<bool> rung_ = false;
  bool has_primary_ = false;
  bool wants_copy_ = false;  ///< The log of a oneseek could not be applied.
  storage::Worker thread_;
};

}  // namespace oneseek::server::replication
