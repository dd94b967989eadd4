#include "storage/replication/intake.h"

#include "storage/engine_state.h"
#include "storage/replication/incoming_copy.h"

namespace oneseek::storage {

Intake::Intake(Engine& engine) : engine_(engine), store_(*engine.state_->store) {}

Intake::~Intake() {
  store_.quorum().report(history_, true, 0, false);
}

Result<std::unique_ptr<Intake>> Intake::open(Engine& engine) {
  std::unique_ptr<Intake> intake(new Intake(engine));
  {
    const Transaction turn = engine.begin();
    ONESEEK_TRY(turn.check_room(0));
    const Store::Instant now = intake->store_.now();
    const Role role = now.role();
    if (!role.follows) return role_has_changed();
    intake->role_ = now.view->encoded_role_at(now.horizon).bytes;
    intake->offset_ = role.offset_at(now.horizon);
    intake->hello_ = {.lineage = role.lineage(), .offset = intake->offset_, .joined = role.joined};
  }
  intake->hello_.reclaimed_until_ms = engine.state_->maintenance->reclaimed_until_ms();
  return intake;
}

Result<size_t> Intake::receive(std::string_view input) {
  for (std::string_view rest = input;;) {
    const auto frame = take_frame(rest, kMaxPayloadBytes);
    ONESEEK_TRY(frame);
    if (!*frame) return input.size() - rest.size();
    ONESEEK_TRY(take(**frame));
  }
}

Result<> Intake::take(const Frame& frame) {
  if (frame.kind == FrameKind::copy) return begin_copy(frame.payload);
  if (copy_) {
    if (frame.kind != FrameKind::table) return broken_stream("a copy is cut short");
    ONESEEK_TRY(copy_->append(frame.payload));
    return end_copy_if_whole();
  }
  if (!stream_) {
    if (frame.kind != FrameKind::resume) return broken_stream("it does not say where it starts");
    return resume(frame.payload);
  }
  switch (frame.kind) {
    case FrameKind::log:
      return take_log(frame.payload);
    case FrameKind::pulse:
      return take_pulse(frame.payload);
    case FrameKind::message:
      messages_.emplace_back(frame.payload);
      return {};
    default:
      return broken_stream("a frame is out of place");
  }
}

Result<> Intake::check_role() const {
  const Store::Instant now = store_.now();
  if (now.view->encoded_role_at(now.horizon).bytes != role_) return role_has_changed();
  return {};
}

Result<Transaction> Intake::begin() {
  Transaction transaction = engine_.begin_lengthy();
  ONESEEK_TRY(check_role());
  return transaction;
}

Result<> Intake::adopt_role(const Lineage& lineage) {
  const Store::Instant now = store_.now();
  const Role role = now.role();
  if (!role.joined || role.encoded_lineage != lineage.encode() ||
      role.offset_at(now.horizon) != offset_) {
    return role_has_changed();
  }
  const View::EncodedState encoded = now.view->encoded_role_at(now.horizon);
  role_ = encoded.bytes;
  history_ = lineage.history;
  // Where a checkpoint has marked the role, the horizon may name a write that a failed log lost.
  ticket_ = now.horizon > role.mark.ticket ? now.horizon : encoded.ticket;
  owes_ack_ = true;
  return {};
}

Result<> Intake::resume(std::string_view payload) {
  Mark start;
  const auto lineage = storage::take(payload, start) ? Lineage::decode(payload) : std::nullopt;
  if (!lineage || lineage->family == 0 || start.offset > offset_ ||
      !lineage->continues(hello_.lineage, offset_, hello_.reclaimed_until_ms)) {
    return broken_stream("it does not go on from this store's data");
  }
  Result<Transaction> transaction = begin();
  ONESEEK_TRY(transaction);
  Role role = Role::decode(role_);
  if (!std::exchange(role.joined, true) || role.encoded_lineage != payload) {
    ONESEEK_TRY(transaction->write_role(role, *lineage));
  }
  (void)transaction->commit();
  stream_ = start;
  return adopt_role(*lineage);
}

Result<> Intake::begin_copy(std::string_view payload) {
  Result<Manifest> manifest = Manifest::decode(payload, "the primary's list of files");
  if (!manifest) return broken_stream(manifest.error().message);
  const uint64_t family = Role::decode(manifest->role).lineage().family;
  const Role own = Role::decode(role_);
  if (family == 0 || (own.joined && own.lineage().family != family)) {
    return broken_stream("it offers a copy of unrelated data");
  }
  stream_.reset();
  partial_group_.clear();
  awaited_.reset();
  store_.quorum().report(history_, true, 0, false);
  copy_.reset();
  copy_ = std::make_unique<IncomingCopy>(engine_.options(), *engine_.state_->folder,
                                         *engine_.state_->maintenance);
  ONESEEK_TRY(copy_->begin(std::move(*manifest)));
  return end_copy_if_whole();
}

Result<> Intake::end_copy_if_whole() {
  if (!copy_->is_whole()) return {};
  const std::unique_ptr<IncomingCopy> copy = std::move(copy_);
  const Result<> installed = copy->install(role_);
  engine_.state_->maintainer.wake();
  ONESEEK_TRY(installed);
  const Role primary = Role::decode(copy->manifest().role);
  const Ticket flushed = copy->manifest().flushed;
  offset_ = primary.offset_at(flushed);
  stream_ = {flushed, offset_};
  return adopt_role(primary.lineage());
}

tl::unexpected<Error> Intake::give_up_on_log(const std::string& cause) {
  needs_copy_ = true;
  return fail(ErrorCode::unavailable, cause + ", so this store asks for a new copy");
}

Result<> Intake::take_log(std::string_view bytes) {
  if (partial_group_.empty()) {
    return apply_groups(bytes).map([&](size_t used) { partial_group_ = bytes.substr(used); });
  }
  partial_group_ += bytes;
  return apply_groups(partial_group_).map([&](size_t used) {
    // A new string, so that a huge group's room is given back.
    if (used > 0) std::string(partial_group_, used).swap(partial_group_);
  });
}

Result<size_t> Intake::apply_groups(std::string_view bytes) {
  for (std::string_view rest = bytes;;) {
    if (rest.size() < kGroupHeaderBytes) return bytes.size() - rest.size();
    const std::optional<size_t> size_bytes = group_bytes(rest);
    if (size_bytes > store_.transaction_limit_bytes()) {
      return give_up_on_log("a group of the primary's writes is too large for one transaction");
    }
    if (size_bytes > rest.size()) return bytes.size() - rest.size();
    LogGroup group;
    if (!decode_group(rest, group) || group.first_sequence != stream_->ticket + 1) {
      return give_up_on_log("the primary's log is damaged");
    }
    ONESEEK_TRY(apply(group));
    rest.remove_prefix(kGroupHeaderBytes + group.records.size());
  }
}

Result<> Intake::apply(const LogGroup& group) {
  Result<Transaction> transaction = begin();
  ONESEEK_TRY(transaction);
  Offset offset = stream_->offset;
  Record record;
  for (auto rest = group.records; decode_record(rest, record);
       rest.remove_prefix(record.encoded.size())) {
    // The stream may start with a group of which this store has a part.
    if (record.is_role() || ++offset <= offset_) continue;
    if (record.kind == RecordKind::clearing) return give_up_on_log("the primary's log is damaged");
    Result<> written = transaction->replay(record);
    if (written) continue;
    if (written.error().code != ErrorCode::limit_exceeded) return written;
    return give_up_on_log(written.error().message);
  }
  ticket_ = std::max(ticket_, transaction->commit());
  stream_ = {stream_->ticket + group.count, offset};
  offset_ = std::max(offset_, offset);
  owes_ack_ = true;
  return {};
}

Result<> Intake::take_pulse(std::string_view payload) {
  constexpr int64_t kTimeStepMs = 5000;
  Pulse pulse{};
  if (!storage::take(payload, pulse)) return broken_stream("a pulse is cut short");
  if (pulse.sent != 0 && (pulse.sent != stream_->ticket || !partial_group_.empty())) {
    return give_up_on_log("the primary's log is damaged");
  }
  primary_offset_ = pulse.committed;
  owes_ack_ = true;
  if (store_.quorum().needed() > 1) {
    store_.confirm(history_, true, pulse.confirmed, pulse.reachable != 0);
  }

  if (!awaited_) awaited_ = pulse;
  if (awaited_->committed > offset_) return {};
  const View::PrimaryTime time{Role::decode(role_).mark, std::exchange(awaited_, {})->time_ms};
  const View::PrimaryTime known = store_.view()->primary_time;
  if (time.role == known.role && time.ms / kTimeStepMs <= known.ms / kTimeStepMs) return {};
  // No crash may take back a write that kept a collection alive once its pages can be dropped.
  ONESEEK_TRY(engine_.sync());
  ONESEEK_TRY(engine_.durable(only_here(ticket_)));
  store_.set_primary_time(store_.take_turn(), time);
  return {};
}

Result<> Intake::acknowledge(std::string& out) {
  if (!std::exchange(owes_ack_, false) || !stream_) return {};
  // A store that has been promoted must not keep its old primary's quorum alive.
  ONESEEK_TRY(check_role());
  ONESEEK_TRY(engine_.sync());
  ONESEEK_TRY(engine_.wait(only_here(ticket_)));
  const Ack ack{history_, offset_};
  append_frame(out, FrameKind::ack, bytes_of(&ack));
  return {};
}

Intake::Status Intake::status() const {
  return {.streaming = stream_.has_value(),
          .offset = offset_,
          .primary_offset = std::max(primary_offset_, offset_),
          .copy_bytes = copy_ ? copy_->total_bytes() : 0,
          .copied_bytes = copy_ ? copy_->received_bytes() : 0};
}

}  // namespace oneseek::storage
