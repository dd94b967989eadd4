#pragma once

#include "server/commands/client_state.h"
#include "server/commands/reply.h"
#include "server/session/demand.h"
#include "storage/system/invariant.h"

namespace oneseek::server::commands {

/// How many keys are looked up together. More would not overlap more cache misses.
inline constexpr size_t kBatchKeys = 32;

struct Status {
  storage::Stats stats;
  bool healthy = true;
};

/// What a command's flags entitle it to. The rest may be null.
struct Access {
  storage::Reader* reader = nullptr;  ///< The transaction, if there is one.
  storage::Transaction* transaction = nullptr;
  const Status* status = nullptr;
  bool on_worker = false;
};

/// One run of one command.
struct Call : Request, Access {
  ClientState& client;
  Reply& reply;

  /// What is read inside a transaction runs to its end for the sake of the writes around it.
  [[nodiscard]] Demand demand() const {
    return transaction != nullptr ? Demand::for_write(client.services)
                                  : Demand::for_read(client.services, client.record);
  }
  /// Call it before long work that ends in a value of `type`, once no refusal can come.
  void begin_long_read(Reply::Type type) {
    if (transaction == nullptr) reply.promise(type);
  }

  /// Replies with an outcome of the engine as an integer, or passes its error on.
  template <typename Number>
  [[nodiscard]] Result<> answer(const Result<Number>& outcome) {
    ONESEEK_TRY(outcome);
    reply.integer(static_cast<int64_t>(*outcome));
    return {};
  }

  /// The database that word `at` names.
  [[nodiscard]] Result<storage::Database> database_at(size_t at) const {
    return database_argument(words[at], client.services.config.databases);
  }

  /// Looks up the key in word `at` for the client to see, and so counts a hit or a miss.
  [[nodiscard]] Result<std::optional<storage::Item>> read(
      size_t at = 1, storage::Fetch fetch = storage::Fetch::value) {
    auto item = reader->get(words[at], fetch);
    if (item) client.services.activity.count_lookups(1, *item ? 1 : 0);
    return item;
  }
};

}  // namespace oneseek::server::commands
