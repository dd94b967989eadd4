#include "server/replication/tenure.h"

#include "storage/system/invariant.h"

namespace oneseek::server::replication {

Tenure::Tenure(Services& services, storage::Engine& engine, RoleNote note)
    : services_(services), engine_(engine), note_(std::move(note)) {}

Result<> Tenure::check() const {
  storage::Reader reader = engine_.read();
  return check(reader);
}

Result<> Tenure::check(storage::Reader& reader) const {
  if (services_.stopping) return fail(ErrorCode::unavailable, "the server is shutting down");
  const Result<RoleNote> stored = RoleNote::read(reader);
  ONESEEK_TRY(stored);
  // The writes of a oneseek leave the note alone, and their Intake guards them.
  if (stored->joined ? stored->tenure == note_.tenure : stored->encode() == note_.encode())
    return {};
  return fail(ErrorCode::unavailable, "a failure of the disk has undone the latest writes");
}

Result<size_t> Tenure::write(size_t steps, const Step& run) {
  // WATCH and REPLICAOF wait for the transaction.
  constexpr std::chrono::milliseconds kLongestTurn{5};
  for (;;) {
    storage::Transaction transaction = engine_.begin_lengthy();
    ONESEEK_TRY(check(transaction));
    transaction.act_for_primary();
    const auto deadline = std::chrono::steady_clock::now() + kLongestTurn;
    RoleNote next = note_;
    size_t done = 0;
    Result<> outcome;
    do {
      outcome = run(transaction, done, next);
    } while (outcome && ++done < steps && std::chrono::steady_clock::now() < deadline);

    const size_t steps_to_retry = outcome ? done / 2 : done;
    if (outcome) outcome = next.write(transaction);
    if (outcome) {
      ticket_ = transaction.commit();
      note_ = std::move(next);
      engine_.submit();
      return done;
    }
    if (steps_to_retry == 0) return fail(outcome.error());
    steps = steps_to_retry;
  }
}

}  // namespace oneseek::server::replication
