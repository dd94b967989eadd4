#include "server/replication/feeder.h"

#include <fmt/format.h>

#include "server/log.h"
#include "server/replication/relayed_message.h"
#include "server/replication/standing.h"
#include "storage/replication/feed.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

/// While nobody waits for the replicas, writes gather this long and then share one send.
constexpr std::chrono::milliseconds kGathering{2};
constexpr size_t kMessageBytesInSend = size_t{1} << 20;
constexpr size_t kKeptFrameBytes = size_t{4} << 20;

std::string host_of(const ClientRecord& client) {
  if (client.on_unix_socket) return "127.0.0.1";
  const std::string host = client.peer.substr(0, client.peer.rfind(':'));
  return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
}

}  // namespace

Result<std::unique_ptr<Feeder>> Feeder::open(Services& services, ClientRecord& client,
                                             std::string_view hello) {
  const Result<storage::Engine*> engine = services.data.engine();
  if (!engine) return fail(ErrorCode::unavailable, "it serves one snapshot file, and has no log");
  Result<storage::Hello> decoded = storage::Hello::decode(hello);
  ONESEEK_TRY(decoded);
  storage::ReplicaIdentity& identity = decoded->identity;
  if (identity.host.empty()) identity.host = host_of(client);
  auto feed = storage::Feed::open(**engine, *decoded);
  ONESEEK_TRY(feed);
  return std::unique_ptr<Feeder>(new Feeder(services, client, std::move(*feed), name_of(identity)));
}

Feeder::Feeder(Services& services, ClientRecord& client, std::unique_ptr<storage::Feed> feed,
               std::string name)
    : services_(services),
      client_(client),
      engine_(**services.data.engine()),
      feed_(std::move(feed)),
      feeding_(services.feeds.add_feeder(client, feed_->seat())),
      name_(std::move(name)) {
  client_.is_replica = true;
  log_info(fmt::format("the replica {} has connected", name_));
}

Feeder::~Feeder() {
  if (services_.stopping) return;
  const std::string cause = !outcome_ ? outcome_.error().message
                            : feeding_->given_up
                                ? "it has gone silent, or a newer link has its address"
                                : "the link has closed";
  log_warning(fmt::format("the replica {} is no longer fed: {}", name_, cause));
}

size_t Feeder::serve(Session& session, std::string_view input) {
  const Result<size_t> heard = feed_->receive(input);
  if (!heard) outcome_ = fail(heard.error());
  if (heard.value_or(0) != 0) services_.feeds.notify_acknowledged();
  if (!outcome_ || (services_.stopping && may_stop())) {
    session.close();
  } else {
    plan(session);
  }
  return heard.value_or(input.size());
}

void Feeder::plan(Session& session) {
  const bool awaited = services_.config.min_replicas > 0 || services_.feeds.has_waiters();
  if (caught_up_ && !awaited && std::chrono::steady_clock::now() < sent_at_ + kGathering) {
    return session.park(sent_at_ + kGathering);
  }
  take_messages();
  // Raised first, so that a write that is settled after the look still rings.
  feeding_->idle = true;
  if (!feed_->has_news() && (messages_.empty() || !caught_up_)) return;
  feeding_->idle = false;
  session.offload([this](Replies& replies) { outcome_ = send(replies); },
                  Session::JobLength::brief);
}

bool Feeder::may_stop() const {
  using Replica = storage::ReplicaSet::Replica;
  const std::vector<Replica> listed = engine_.replicas().list();
  const auto replica = std::ranges::find(listed, feed_->seat(), &Replica::seat);
  if (replica == listed.end() || !replica->in_step) return true;
  return services_.clients.open() <= services_.feeds.feeders() &&
         replica->offset >= engine_.progress().committed;
}

void Feeder::take_messages() {
  if (!relay_ || !messages_.empty()) return;
  for (size_t size_bytes = 0; size_bytes < kMessageBytesInSend;) {
    std::optional<pubsub::Delivery> next = relay_->next();
    if (!next) return;
    size_bytes += messages_.emplace_back(std::move(*next)).message->size_bytes();
  }
}

Result<> Feeder::send(Replies& replies) {
  frames_.clear();
  const Result<bool> caught_up = feed_->send(frames_);
  ONESEEK_TRY(caught_up);
  caught_up_ = *caught_up;
  sent_at_ = std::chrono::steady_clock::now();
  if (const std::string reason = feed_->take_reason_for_copy(); !reason.empty()) {
    log_info(fmt::format("copying all data to the replica {}, because {}", name_, reason));
  }

  if (feed_->is_copying()) {
    relay_.reset();
    messages_.clear();
  } else if (!relay_) {
    relay_.emplace(services_.topics, services_.buffers, client_);
    relay_->subscribe(pubsub::kRelay, pubsub::relay_topic(pubsub::kChannel));
    relay_->subscribe(pubsub::kRelay, pubsub::relay_topic(pubsub::kShardChannel));
  }
  if (caught_up_) {
    for (const auto& [subscription, message] : std::exchange(messages_, {})) {
      const bool sharded = subscription->name == pubsub::relay_topic(pubsub::kShardChannel);
      const size_t frame = storage::begin_frame(frames_, storage::FrameKind::message);
      RelayedMessage{sharded ? pubsub::kShardChannel : pubsub::kChannel, message->channel(),
                     message->payload()}
          .append_to(frames_);
      storage::end_frame(frames_, frame);
    }
  }

  replies.append(frames_);
  if (frames_.capacity() > kKeptFrameBytes) std::string().swap(frames_);
  if (replies.finish_push()) return {};
  return fail(ErrorCode::limit_exceeded,
              "its stream does not fit " + services_.buffers.describe_limit());
}

}  // namespace oneseek::server::replication
