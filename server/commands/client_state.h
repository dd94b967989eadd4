#pragma once

#include <memory>

#include "server/commands/command_queue.h"
#include "server/commands/encoder.h"
#include "server/pubsub/outbox.h"
#include "server/pubsub/subscriber.h"
#include "server/replication/feeder.h"
#include "server/session/dump_stream.h"
#include "server/session/session.h"

namespace oneseek::server::commands {

/// A command with kBlocking, from its first try until its reply.
struct BlockingRun {
  /// What the latest try has asked for, with `block`.
  struct Wish {
    std::vector<std::string_view> keys;
    std::string rivalry;
  };

  std::optional<Wish> wish;
  bool has_blocked = false;
  std::optional<Instant> deadline;
  std::vector<std::string> notes;
  storage::Ticket ticket = 0;  ///< Behind the latest try.
  /// Of a command that waits for no key. It rings the client's Bell for as long as it is held.
  std::shared_ptr<void> alarm;
  bool is_last_try = false;  ///< Only with an alarm.
};

/// What REPLCONF and SYNC have set up. Once it has a dump, the protocol sends that and closes.
struct DumpTransfer {
  bool takes_end_mark = false;
  bool wants_only_dump = false;
  std::unique_ptr<DumpStream> dump;
  std::string end_mark;
};

/// What one connection keeps between its commands.
struct ClientState {
  enum class Multi { off, queueing, spoiled };

  ClientState(Session& its_session, Encoder& its_encoder);
  ClientState(const ClientState&) = delete;
  ClientState& operator=(const ClientState&) = delete;

  /// Counts `size_bytes` on top of the queue and the watched keys, if the limits allow it.
  [[nodiscard]] Result<> make_room(size_t size_bytes);
  /// Stops counting what has been dropped since.
  void return_room();
  /// Counts all but `kept_bytes` for as long as the result lasts instead, so that a job gives its
  /// room back even if the client sends nothing more.
  [[nodiscard]] std::shared_ptr<void> lend_room(size_t kept_bytes);
  void unwatch();
  /// Leaves MULTI, and drops the queue and the watched keys.
  void end_transaction();
  [[nodiscard]] bool follows_primary() const { return engine != nullptr && engine->follows(); }
  /// Neither on a snapshot nor on a follower. A transaction has the last word.
  [[nodiscard]] bool may_write() const { return engine != nullptr && !engine->follows(); }
  /// In the basic dialect a reply could pass for a message, so a subscriber may do little else.
  [[nodiscard]] bool in_subscriber_mode() const {
    return subscriber && encoder.dialect() == Dialect::basic && record.subscribes();
  }

  Session& session;  ///< Not for a command that may be queued, or that runs on a worker thread.
  Services& services;
  ClientRecord& record;
  Encoder& encoder;                    ///< Not for a command, which has the Reply of its Call.
  storage::Engine* const engine;       ///< Null on a snapshot.
  storage::WaitingLines* const lines;  ///< The same.
  storage::Waiter& waiter;

  /// The selected database, which is that of `record`. A command's Reader has it selected.
  std::atomic<storage::Database>& database = record.database;

  Multi multi = Multi::off;
  CommandQueue queue;
  std::shared_ptr<storage::Watch> watch;
  bool watch_failed = false;  ///< The client may believe in a guard that is not there.
  size_t watched_bytes = 0;
  size_t counted_bytes = 0;
  size_t cold_pages = 0;  ///< How many the request at the front of the input has waited for.

  std::unique_ptr<BlockingRun> blocking;
  bool blocking_on_worker =
      false;  ///< Its request is still in the input, even once it is answered.

  std::unique_ptr<DumpTransfer> transfer;       ///< Null until REPLCONF.
  std::unique_ptr<replication::Feeder> feeder;  ///< After OSYNC, it has the connection.

  std::unique_ptr<pubsub::Subscriber> subscriber;  ///< Null until it is needed.
  /// What the running request has published. `dispatch` sends it where it commits, and drops it
  /// otherwise. Whoever else undoes a transaction must clear it.
  pubsub::Outbox outbox{services.topics, services.buffers};
};

}  // namespace oneseek::server::commands
