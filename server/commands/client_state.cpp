#include "server/commands/client_state.h"

#include <utility>

#include "storage/system/invariant.h"

namespace oneseek::server::commands {

ClientState::ClientState(Session& its_session, Encoder& its_encoder)
    : session(its_session),
      services(session.services()),
      record(session.client()),
      encoder(its_encoder),
      engine(services.data.engine().value_or(nullptr)),
      lines(engine != nullptr ? &engine->waiting_lines() : nullptr),
      waiter(session.waiter()) {}

Result<> ClientState::make_room(size_t size_bytes) {
  const size_t total_bytes = queue.size_bytes() + watched_bytes + size_bytes;
  if (total_bytes > kMaxRequestBytes) {
    return fail(ErrorCode::limit_exceeded,
                "the queued commands and watched keys are over the limit of " +
                    std::to_string(kMaxRequestBytes >> 20) + " MiB; send less at a time");
  }
  ONESEEK_TRY(session.retain(total_bytes));
  counted_bytes = total_bytes;
  return {};
}

void ClientState::return_room() {
  const size_t total_bytes = queue.size_bytes() + watched_bytes;
  if (total_bytes < counted_bytes && session.retain(total_bytes)) counted_bytes = total_bytes;
}

std::shared_ptr<void> ClientState::lend_room(size_t kept_bytes) {
  if (!session.retain(kept_bytes)) return nullptr;
  const size_t lent_bytes = std::exchange(counted_bytes, kept_bytes) - kept_bytes;
  services.buffers.adjust(0, lent_bytes);
  return {&services.buffers, [lent_bytes](BufferBudget* budget) { budget->adjust(lent_bytes, 0); }};
}

void ClientState::unwatch() {
  watch.reset();
  watch_failed = false;
  watched_bytes = 0;
}

void ClientState::end_transaction() {
  multi = Multi::off;
  record.queued_commands = -1;
  queue = {};
  unwatch();
}

}  // namespace oneseek::server::commands
