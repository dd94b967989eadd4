#include "server/replication/follower.h"

#include <fmt/format.h>

#include "server/log.h"
#include "server/replication/dump_loader.h"
#include "server/replication/osync.h"
#include "server/replication/receiver.h"
#include "server/replication/stream_applier.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

/// A dump that does not fit is not asked for again, as each costs the primary a fork.
bool may_pass(const Error& error, Phase phase) {
  return error.code == ErrorCode::unavailable || error.code == ErrorCode::io ||
         error.code == ErrorCode::outcome_unknown ||
         (error.code == ErrorCode::disk_full && phase != Phase::copying);
}

Phase phase_after(const Error& error, Phase phase) {
  if (error.code == ErrorCode::not_empty) return Phase::refusing;
  return may_pass(error, phase) ? Phase::connecting : Phase::stopped;
}

/// A replica that is busy with a dead primary hears late of a failover.
std::chrono::milliseconds connect_timeout(const RoleNote& note) {
  return std::chrono::milliseconds(note.joined ? 1500 : 5000);
}

void enter(LinkBoard& board, Phase phase, uint64_t offset) {
  board.post([&](LinkState& state) {
    state.phase = phase;
    state.error.clear();
    state.received_offset = std::max(state.received_offset, offset);
  });
}

Result<> apply_stream(Tenure& tenure, Receiver& receiver) {
  StreamApplier applier(tenure);
  for (bool asked = true;;) {
    receiver.note_durable(tenure.note().position.offset);
    if (std::exchange(asked, false)) receiver.acknowledge();
    const Result<bool> has_more = receiver.stream().take(applier.input(), kGlance);
    ONESEEK_TRY(has_more);
    ONESEEK_TRY(tenure.check());
    if (*has_more) ONESEEK_TRY(applier.apply().map([&](bool answer) { asked = answer; }));
  }
}

}  // namespace

Follower::~Follower() {
  services_.link.bell.connect(nullptr);
  thread_.stop();
}

Result<> Follower::start() {
  ONESEEK_TRY(check_primary_tls(services_.config));
  ONESEEK_TRY(take_first_role());
  services_.link.bell.connect([this] {
    rung_ = true;
    thread_.wake();
  });
  return thread_.start("oneseek-follow", std::chrono::seconds(1), [this] { return work(); });
}

Result<> Follower::take_first_role() {
  const std::optional<Address>& wanted = services_.config.replica_of;
  Result<RoleNote> note = durable_note();
  ONESEEK_TRY(note);
  if (!wanted || note->primary == wanted) return {};
  if (note->by_command) {
    log_warning(fmt::format(
        "--replica-of {} is ignored, because REPLICAOF has since made this store {}; "
        "`oneseek replicate` changes that",
        wanted->text(), note->primary ? "follow " + note->primary->text() : "a primary"));
    return {};
  }
  note->follow(*wanted);
  storage::Transaction transaction = engine_.begin();
  ONESEEK_TRY(note->write(transaction));
  return engine_.wait(storage::only_here(transaction.commit()));
}

bool Follower::work() {
  services_.link.bell.answer();
  // The transaction that rang may not have ended yet.
  if (rung_.exchange(false)) (void)engine_.begin().roll_back();
  const Result<RoleNote> note = durable_note();
  if (!note || services_.stopping) return false;
  if (note->tenure != services_.link.state().tenure) begin_tenure(*note);
  if (!note->primary) return false;

  Tenure tenure(services_, engine_, *note);
  if (services_.link.state().phase == Phase::stopped) {
    (void)drop_partial_load(tenure);  // If it fails, the next second brings another try.
    return false;
  }
  const Result<> outcome = follow(tenure);
  if (services_.stopping) return false;
  if (durable_note().value_or(*note).tenure != note->tenure) return true;
  report(*note->primary, outcome.error());
  return services_.link.state().phase == Phase::stopped;
}

Result<RoleNote> Follower::durable_note() {
  storage::Reader reader = engine_.read();
  Result<RoleNote> note = RoleNote::read(reader);
  if (note && note->tenure != 0)
    ONESEEK_TRY(engine_.wait(storage::only_here(reader.take_ticket())));
  return note;
}

void Follower::begin_tenure(const RoleNote& note) {
  services_.link.post([&](LinkState& state) { state = {.tenure = note.tenure}; });
  // Under --sync everysec, a power cut could otherwise bring the earlier role back.
  (void)engine_.sync();
  if (note.primary) {
    log_info(fmt::format("the primary is {}, so writes are refused", note.primary->text()));
  } else if (has_primary_) {
    log_info(services_.config.min_replicas == 0
                 ? "this server has taken over, and writes are accepted"
                 : "this server has taken over, and takes writes once it has its replicas");
  }
  has_primary_ = note.primary.has_value();
  wants_copy_ = false;
}

Result<> Follower::follow(Tenure& tenure) {
  ONESEEK_TRY(drop_partial_load(tenure));
  ONESEEK_TRY(engine_.health());
  const RoleNote& note = tenure.note();
  Result<Link> link = Link::open(services_.config, note.primary.value_or(Address()),
                                 connect_timeout(note), [&] { return tenure.check(); });
  ONESEEK_TRY(link);
  const Result<Link::Answer> info = link->ask({"INFO", "server"});
  ONESEEK_TRY(info);
  if (info->text.find("\noneseek_version:") != std::string::npos) {
    return follow_oneseek(tenure, *link, info->text, wants_copy_);
  }
  if (note.joined) return unrelated_primary(tenure);
  return follow_redis(tenure, std::move(*link));
}

Result<> Follower::follow_redis(Tenure& tenure, Link link) {
  const Config& config = services_.config;
  LinkBoard& board = services_.link;
  const Address primary = tenure.note().primary.value_or(Address());
  const Result<Offer> offer = ask_for_stream(link, config, tenure.note().position);
  ONESEEK_TRY(offer);

  std::optional<DumpFrame> frame;
  if (offer->sends_dump) {
    enter(board, Phase::copying, offer->offset);
    log_info(fmt::format("copying all the data of {}", primary.text()));
    ONESEEK_TRY(await_dump(link).map([&](const DumpFrame& found) { frame = found; }));
  }
  Receiver receiver(std::move(link), frame, offer->offset, config.folder, board);
  ONESEEK_TRY(receiver.start());
  if (offer->sends_dump) {
    ONESEEK_TRY(load_dump(tenure, receiver.dump(), *offer));
    log_info(fmt::format("copied {} keys", board.state().copy.keys));
  } else if (offer->history != tenure.note().position.history) {
    ONESEEK_TRY(tenure.write(1, [&](storage::Transaction&, size_t, RoleNote& note) {
      note.position.history = offer->history;
      return Result<>();
    }));
  }
  enter(board, Phase::following, offer->offset);
  log_info(fmt::format("following {} from offset {}", primary.text(), offer->offset));
  return apply_stream(tenure, receiver);
}

void Follower::report(const Address& primary, const Error& cause) {
  const LinkState before = services_.link.state();
  const Phase next = phase_after(cause, before.phase);
  std::string line = cause.message;
  std::string logged = line;
  if (const size_t details = line.find('\n'); details != std::string::npos) {
    line.replace(details, 1, ": ");
    logged = line.substr(0, details) + "; `oneseek replicate --status` says why";
  }
  std::ranges::replace_if(line, [](unsigned char byte) { return byte < ' ' || byte == 0x7f; }, '?');
  if (next == Phase::stopped) {
    log_error(fmt::format("stopped following {}: {}", primary.text(), logged));
  } else if (line != before.error && next == Phase::refusing) {
    log_error(fmt::format("will not follow {}: {}", primary.text(), logged));
  } else if (line != before.error) {
    log_warning(
        fmt::format("cannot follow {}: {}; trying again each second", primary.text(), logged));
  }
  services_.link.post([&](LinkState& state) {
    state = {.tenure = before.tenure, .phase = next, .error = line};
    if (before.phase != Phase::following) state.down_since = before.down_since;
    state.was_refused = before.was_refused || next == Phase::refusing;
  });
}

}  // namespace oneseek::server::replication
