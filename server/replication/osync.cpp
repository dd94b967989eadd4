#include "server/replication/osync.h"

#include <fmt/format.h>
#include <poll.h>

#include "server/log.h"
#include "server/pubsub/outbox.h"
#include "server/replication/feeder.h"
#include "server/replication/relayed_message.h"
#include "storage/base/decimal.h"
#include "storage/replication/intake.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

/// The primary sends a pulse each second, except while it prepares a copy.
constexpr std::chrono::seconds kLongestPause{10};
/// What arrives without a pause shares one sync, up to this much.
constexpr size_t kBytesInSync = size_t{1} << 20;

/// The keys of a database that no client can select would be hidden here.
Result<> check_database_count(const Config& config, std::string_view info) {
  constexpr std::string_view kField = "\noneseek_databases:";
  const size_t field = info.find(kField);
  if (field == std::string_view::npos) {
    return fail(ErrorCode::unavailable, "it is a release that has no replicas; upgrade it");
  }
  info.remove_prefix(field + kField.size());
  const int64_t count = storage::parse_integer(info.substr(0, info.find('\r'))).value_or(0);
  if (std::cmp_less_equal(count, config.databases)) return {};
  return fail(ErrorCode::unavailable,
              fmt::format("it has {0} databases; start oneseekd with --databases {0}", count));
}

Result<> ask_to_be_fed(const Tenure& tenure, Link& link, storage::Hello hello) {
  const Config& config = tenure.services().config;
  // With no host, the primary takes the one that it sees.
  const Address own =
      config.announce.value_or(Address{"", first_tcp_address(config.redis_listen).port});
  hello.identity = {own.host, own.port, first_tcp_address(config.listen).port};
  const Result<Link::Answer> answer =
      link.ask({"OSYNC", std::to_string(storage::kStreamVersion), hello.encode()});
  ONESEEK_TRY(answer);
  if (!answer->is_error) return {};
  if (answer->text.starts_with(kUnrelated)) return unrelated_primary(tenure);
  return fail(ErrorCode::unavailable, answer->text.substr(answer->text.find(' ') + 1));
}

void publish_relayed(Services& services, const std::vector<std::string>& payloads) {
  pubsub::Outbox outbox(services.topics, services.buffers);
  for (const std::string& payload : payloads) {
    const std::optional<RelayedMessage> message = RelayedMessage::decode(payload);
    if (!message) continue;
    if (const auto sent = outbox.publish(message->kind, message->channel, message->payload);
        !sent) {
      log_warning("a message from the primary is dropped: " + sent.error().message);
    }
    // The writes before it are as durable here as its publisher was promised.
    if (!outbox.empty()) services.courier.send(outbox.take(), 0);
  }
}

void post_progress(const Tenure& tenure, const storage::Intake::Status& status, bool heard) {
  const Phase phase = status.streaming         ? Phase::following
                      : status.copy_bytes != 0 ? Phase::copying
                                               : Phase::connecting;
  if (phase == Phase::connecting) return;
  const auto now = std::chrono::steady_clock::now();
  Phase before = phase;
  tenure.services().link.post([&](LinkState& state) {
    before = std::exchange(state.phase, phase);
    if (before == Phase::following) state.down_since = now;
    if (heard) state.last_heard = now;
    state.error.clear();
    state.was_refused = false;
    state.received_offset = status.primary_offset;
    state.copy = {.total_bytes = status.copy_bytes, .received_bytes = status.copied_bytes};
  });
  if (before == phase) return;
  const std::string primary = tenure.note().primary.value_or(Address()).text();
  log_info(phase == Phase::copying
               ? fmt::format("copying all the data of {}: {} MiB", primary, status.copy_bytes >> 20)
               : "following " + primary);
}

Result<> take_stream(const Tenure& tenure, Link& link, storage::Intake& intake) {
  client::Socket& socket = link.socket();
  for (size_t unsynced_bytes = 0;;) {
    if (unsynced_bytes == 0) (void)socket.wait(POLLIN, client::deadline_after(kGlance));
    const Result<size_t> received =
        link.receive(intake.status().streaming ? kLongestPause : Link::kLongestSilence);
    ONESEEK_TRY(received);
    const Result<size_t> used = intake.receive(socket.input());
    ONESEEK_TRY(used);
    socket.consume(*used);
    unsynced_bytes += *received;
    if (*received != 0 && unsynced_bytes < kBytesInSync) continue;

    std::string acknowledgement;
    ONESEEK_TRY(intake.acknowledge(acknowledgement));
    ONESEEK_TRY(link.send_bytes(acknowledgement));
    publish_relayed(tenure.services(), intake.take_messages());
    post_progress(tenure, intake.status(), unsynced_bytes != 0);
    if (std::exchange(unsynced_bytes, 0) == 0) socket.shrink();
    ONESEEK_TRY(tenure.check());
  }
}

}  // namespace

Result<> follow_oneseek(const Tenure& tenure, Link& link, std::string_view info, bool& wants_copy) {
  ONESEEK_TRY(check_database_count(tenure.services().config, info));
  const auto opened = storage::Intake::open(tenure.engine());
  ONESEEK_TRY(opened);
  storage::Intake& intake = **opened;
  // The Intake has taken the role as it is now, which must still be the one for this primary.
  ONESEEK_TRY(tenure.check());
  storage::Hello hello = intake.hello();
  hello.wants_copy = wants_copy;
  ONESEEK_TRY(ask_to_be_fed(tenure, link, std::move(hello)));

  Result<> outcome = take_stream(tenure, link, intake);
  wants_copy = intake.needs_copy() || (wants_copy && !intake.status().streaming);
  // Sentinel compares the replicas by what they have synced.
  (void)tenure.engine().sync();
  return outcome;
}

tl::unexpected<Error> unrelated_primary(const Tenure& tenure) {
  return fail(
      ErrorCode::not_empty,
      fmt::format("its data has nothing to do with this store's, as after a start with an empty "
                  "folder, so this store keeps its own. To go on with this data, stop that server "
                  "so that Sentinel promotes a replica, or with no Sentinel run `oneseek promote` "
                  "here. To drop this data, run `oneseek replicate {} --yes` here",
                  tenure.note().primary.value_or(Address()).text()));
}

}  // namespace oneseek::server::replication
