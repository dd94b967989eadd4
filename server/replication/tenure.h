#pragma once

#include <functional>

#include "server/replication/role_note.h"
#include "server/session/services.h"

namespace oneseek::server::replication {

/// An error whose details may name a key. The log gets only its first line.
[[nodiscard]] inline Error with_details(const std::string& summary, const Error& details) {
  return {details.code, summary + "\n" + details.message};
}

/// The right to write for the primary. It lasts while the store has the note that this has written
/// last, so nothing is written after a promotion, or on top of writes that a failed log took back.
class Tenure {
 public:
  /// Writes one part of a transaction, and moves the note past it.
  using Step = std::function<Result<>(storage::Transaction&, size_t step, RoleNote& note)>;

  /// `note` is the stored one, and durable.
  Tenure(Services& services, storage::Engine& engine, RoleNote note);

  [[nodiscard]] Services& services() const { return services_; }
  [[nodiscard]] storage::Engine& engine() const { return engine_; }
  [[nodiscard]] const RoleNote& note() const { return note_; }
  /// `unavailable` once the right has lapsed, or the daemon is stopping.
  [[nodiscard]] Result<> check() const;

  /// Commits the first of `steps` together with their note, and says how many: all that take a few
  /// milliseconds, fit one transaction and succeed. Only the failure of step 0 is an error. After
  /// that of another, the steps before it run again from 0.
  [[nodiscard]] Result<size_t> write(size_t steps, const Step& run);
  /// Covers the last `write`.
  [[nodiscard]] storage::Ticket ticket() const { return ticket_; }
  /// Waits until all that was written is durable.
  [[nodiscard]] Result<> settle() const { return engine_.wait(storage::only_here(ticket_)); }

 private:
  [[nodiscard]] Result<> check(storage::Reader& reader) const;

  Services& services_;
  storage::Engine& engine_;
  RoleNote note_;
  storage::Ticket ticket_ = 0;
};

}  // namespace oneseek::server::replication
