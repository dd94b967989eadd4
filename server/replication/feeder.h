#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/pubsub/subscriber.h"
#include "server/session/session.h"

namespace oneseek::storage {
class Feed;
}  // namespace oneseek::storage

namespace oneseek::server::replication {

/// The prefix of the error for a replica that must keep its own data.
inline constexpr std::string_view kUnrelated = "UNRELATED";

/// Takes over a connection on which a replica has said OSYNC. It sends the store's Feed and all
/// that is published, and hears the replica's acknowledgements.
class Feeder {
 public:
  /// `hello` is the replica's frame. This waits for the disk, so it is for a job. Its errors are
  /// those of storage::Feed::open.
  [[nodiscard]] static Result<std::unique_ptr<Feeder>> open(Services& services,
                                                            ClientRecord& client,
                                                            std::string_view hello);
  Feeder(const Feeder&) = delete;
  Feeder& operator=(const Feeder&) = delete;
  ~Feeder();

  /// As Protocol::serve.
  [[nodiscard]] size_t serve(Session& session, std::string_view input);

 private:
  Feeder(Services& services, ClientRecord& client, std::unique_ptr<storage::Feed> feed,
         std::string name);
  void plan(Session& session);
  /// A primary that stops first gives its replicas the writes of its last clients.
  [[nodiscard]] bool may_stop() const;
  void take_messages();
  /// The job. It may wait for the disk.
  [[nodiscard]] Result<> send(Replies& replies);

  Services& services_;
  ClientRecord& client_;
  storage::Engine& engine_;
  const std::unique_ptr<storage::Feed> feed_;
  const std::shared_ptr<FeedBoard::Feeding> feeding_;
  const std::string name_;
  Result<> outcome_;

  std::string frames_;  ///< Kept only for its capacity.
  bool caught_up_ = false;
  Instant sent_at_;

  std::optional<pubsub::Subscriber> relay_;  ///< Nothing during a copy, which may take hours.
  /// They leave once the log has caught up, and so behind the writes that came before them.
  std::vector<pubsub::Delivery> messages_;
};

}  // namespace oneseek::server::replication
