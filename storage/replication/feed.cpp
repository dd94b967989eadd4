#include "storage/replication/feed.h"

#include "storage/engine_state.h"

namespace oneseek::storage {
namespace {

constexpr size_t kPortionBytes = size_t{1} << 20;
constexpr int64_t kPulseMs = 1000;

tl::unexpected<Error> not_a_primary() {
  return fail(ErrorCode::unavailable, "it is a replica itself; follow its primary instead");
}

/// Once this returns, the store's history has no other writer and is durable.
Result<Lineage> lineage_to_feed(Engine& engine) {
  Transaction transaction = engine.begin();
  // This fails until the first checkpoint, which gives a primary that has started a new history.
  ONESEEK_TRY(transaction.check_room(0));
  const Role role = transaction.role();
  if (role.follows) return not_a_primary();
  Lineage lineage = role.has_lineage() ? role.lineage() : Lineage::found(transaction.random());
  if (!role.has_lineage()) ONESEEK_TRY(transaction.write_role(role, lineage));
  ONESEEK_TRY(engine.wait(only_here(transaction.commit())));
  return lineage;
}

}  // namespace

Result<std::unique_ptr<Feed>> Feed::open(Engine& engine, const Hello& hello) {
  Result<Lineage> lineage = lineage_to_feed(engine);
  ONESEEK_TRY(lineage);
  if (hello.joined && hello.lineage.family != lineage->family) {
    return fail(ErrorCode::not_empty, "the primary's data has nothing to do with the replica's");
  }
  return std::unique_ptr<Feed>(new Feed(engine, hello, std::move(*lineage)));
}

Feed::Feed(Engine& engine, const Hello& hello, Lineage lineage)
    : engine_(engine),
      store_(*engine.state_->store),
      seat_(engine.replicas().add(hello.identity)),
      hello_(hello),
      lineage_(std::move(lineage)),
      log_(engine.options(), 0) {}

Feed::~Feed() {
  engine_.replicas().remove(seat_);
}

bool Feed::has_news() const {
  const Journal& journal = store_.journal();
  const Quorum& quorum = store_.quorum();
  // Where one replica is enough, none needs to hear what the others have.
  return hello_ || is_copying() || (journal.is_open() && log_.ticket() != journal.last_durable()) ||
         (quorum.needed() > 1 && quorum.last_confirmed() != told_confirmed_) ||
         engine_.options().clock->steady_ms() - pulsed_at_ms_ >= kPulseMs;
}

Result<bool> Feed::send(std::string& out) {
  if (!engine_.replicas().has(seat_)) {
    return fail(ErrorCode::unavailable, "another link has the same replica's address");
  }
  // The shelf first. It must not hold writes of a later history than the one checked here.
  const Journal::Shelf shelf = store_.journal().shelf();
  const Store::Instant now = store_.now();
  if (now.role().follows) return not_a_primary();
  if (const Lineage lineage = now.role().lineage(); lineage.history != lineage_.history) {
    if (lineage.family != lineage_.family || !lineage.ancestors.empty()) {
      return fail(ErrorCode::unavailable, "the store has started a new history");
    }
    ONESEEK_TRY(start_copy("a snapshot has been restored", out));
  } else if (is_copying()) {
    ONESEEK_TRY(send_table(out));
  } else if (shelf.live.empty()) {
    if (hello_) return fail(ErrorCode::unavailable, "the store is recovering from a failed write");
    send_pulse(0, out);
  } else if (hello_) {
    ONESEEK_TRY(start(shelf, out));
  } else {
    return send_log(shelf, out);
  }
  return false;
}

Result<> Feed::start(const Journal::Shelf& shelf, std::string& out) {
  const Hello hello = *std::exchange(hello_, std::nullopt);
  if (hello.lineage.family != lineage_.family) return start_copy("it is new", out);
  if (hello.wants_copy) return start_copy("it could not apply the log", out);
  if (!lineage_.continues(hello.lineage, hello.offset, hello.reclaimed_until_ms)) {
    return start_copy("its data has gone another way than this store's", out);
  }
  const Result<Mark> mark = log_.seek(shelf, hello.offset);
  if (!mark) return start_copy(mark.error().message, out);
  append_frame(out, FrameKind::resume, std::string(bytes_of(&*mark)) + lineage_.encode());
  return {};
}

Result<> Feed::start_copy(std::string reason, std::string& out) {
  hello_.reset();
  engine_.replicas().note_copying(seat_);
  Maintenance& maintenance = *engine_.state_->maintenance;
  const Result<Store::Instant> stored = maintenance.flush_all();
  ONESEEK_TRY(stored);
  const Role role = stored->role();
  if (role.follows || role.lineage().family != lineage_.family) return not_a_primary();
  const View& view = *stored->view;

  Manifest manifest{
      .hasher = view.hasher,
      .flushed = stored->horizon,
      .spaces = view.spaces,
      .role = Role{.mark = role.mark, .encoded_lineage = role.encoded_lineage}.encode(),
      .reclaimed_until_ms = maintenance.reclaimed_until_ms()};
  manifest.list(view.runs);
  append_frame(out, FrameKind::copy, manifest.encode());

  tables_.clear();
  sent_bytes_ = 0;
  for (const auto& run : view.runs) {
    const std::vector<Slice>& slices = run->slices();
    for (size_t i = 0; i < slices.size(); ++i) {
      if (i == 0 || slices[i].number != slices[i - 1].number) tables_.push_back(slices[i].table);
    }
  }
  lineage_ = role.lineage();
  log_ = LogCursor(engine_.options(), stored->horizon);
  reason_for_copy_ = std::move(reason);
  return {};
}

Result<> Feed::send_table(std::string& out) {
  engine_.replicas().note_copying(seat_);
  const Table& table = *tables_.front();
  const size_t size_bytes = std::min(kPortionBytes, table.whole_file_bytes() - sent_bytes_);
  table.file().read_ahead(sent_bytes_ + size_bytes, kPortionBytes);
  const size_t frame = begin_frame(out, FrameKind::table);
  out.resize(out.size() + size_bytes);
  ONESEEK_TRY(table.file().read(sent_bytes_, size_bytes, &out[out.size() - size_bytes]));
  end_frame(out, frame);
  sent_bytes_ += size_bytes;
  if (sent_bytes_ < table.whole_file_bytes()) return {};
  // If a merge has replaced the file, its disk space is free from here on.
  tables_.pop_front();
  sent_bytes_ = 0;
  return {};
}

Result<bool> Feed::send_log(const Journal::Shelf& shelf, std::string& out) {
  const size_t frame = begin_frame(out, FrameKind::log);
  const size_t empty_bytes = out.size();
  const Result<> read = log_.read(shelf, kPortionBytes, out);
  if (read && out.size() > empty_bytes) {
    end_frame(out, frame);
  } else {
    out.resize(frame);
  }
  if (!read) return start_copy(read.error().message, out).map([] { return false; });
  send_pulse(log_.ticket().value_or(0), out);
  return log_.ticket() == shelf.last;
}

void Feed::send_pulse(Ticket sent, std::string& out) {
  const Clock& clock = *engine_.options().clock;
  pulsed_at_ms_ = clock.steady_ms();
  const int64_t time_ms = clock.now_ms();
  told_confirmed_ = store_.quorum().last_confirmed();
  const Store::Instant now = store_.now();
  const Role role = now.role();
  // Another history's offsets would mean something else to the replica.
  if (role.lineage().history != lineage_.history) return;
  const Ticket confirmed = std::min(told_confirmed_, now.horizon);
  const Pulse pulse{.sent = sent,
                    .committed = role.offset_at(now.horizon),
                    .time_ms = time_ms,
                    .confirmed = confirmed < role.mark.ticket ? 0 : role.offset_at(confirmed),
                    .reachable = store_.quorum().check_reachable() ? 1U : 0U};
  append_frame(out, FrameKind::pulse, bytes_of(&pulse));
}

Result<size_t> Feed::receive(std::string_view input) {
  std::optional<Ack> latest;
  std::string_view rest = input;
  for (;;) {
    const auto frame = take_frame(rest, sizeof(Ack));
    ONESEEK_TRY(frame);
    if (!*frame) break;
    std::string_view payload = (*frame)->payload;
    if ((*frame)->kind != FrameKind::ack || !take(payload, latest.emplace())) {
      return broken_stream("the replica has sent something other than an acknowledgement");
    }
  }
  if (latest) engine_.replicas().acknowledge(seat_, latest->history, latest->offset);
  return input.size() - rest.size();
}

}  // namespace oneseek::storage
