#include "server/replication/receiver.h"

#include <poll.h>
#include <sys/socket.h>

#include "storage/system/invariant.h"

namespace oneseek::server::replication {

Receiver::Receiver(Link link, std::optional<DumpFrame> frame, uint64_t offset,
                   const std::string& folder, LinkBoard& board)
    : dump_(folder),
      stream_(folder),
      board_(board),
      link_(std::move(link)),
      frame_(std::move(frame)),
      first_offset_(offset),
      offset_(offset) {}

Receiver::~Receiver() {
  ::shutdown(link_.socket().descriptor(), SHUT_RDWR);
  thread_.stop();
}

Result<> Receiver::start() {
  return thread_.start("oneseek-link", std::chrono::hours(1), [this] {
    if (ended_) return false;
    const Result<> outcome = receive_some();
    if (outcome) return true;
    if (frame_) dump_.abandon(outcome.error());
    stream_.end(outcome.error());
    ended_ = true;
    return false;
  });
}

Result<> Receiver::receive_some() {
  std::unique_lock lock(mutex_);
  client::Socket& socket = link_.socket();
  if (frame_) ONESEEK_TRY(pass_on_dump());
  if (const std::string_view input = socket.input(); !frame_ && !input.empty()) {
    ONESEEK_TRY(stream_.put(input));
    offset_ += input.size();
    socket.consume(input.size());
  }
  // After a marked dump, the stream waits for an acknowledgement, and one may come too early.
  const auto period = offset_ == first_offset_ ? kGlance : std::chrono::seconds(1);
  const bool is_due = !frame_ && std::chrono::steady_clock::now() - acknowledged_ >= period;
  lock.unlock();
  if (is_due) acknowledge();

  (void)socket.wait(POLLIN, client::deadline_after(kGlance));
  lock.lock();
  const Result<size_t> received = link_.receive();
  ONESEEK_TRY(received);
  board_.post([&](LinkState& state) {
    if (*received > 0 || !state.last_heard) state.last_heard = std::chrono::steady_clock::now();
    state.received_offset = offset_ + (frame_ ? 0 : socket.input().size());
  });
  return {};
}

Result<> Receiver::pass_on_dump() {
  const auto& [size_bytes, end_mark] = *frame_;
  const std::string_view input = link_.socket().input();
  // Nothing follows a mark unasked, so it can only be the last bytes that have come.
  const std::string_view part =
      input.substr(0, size_bytes ? *size_bytes - dump_bytes_
                                 : input.size() - std::min(input.size(), end_mark.size()));
  ONESEEK_TRY(dump_.put(part));
  dump_bytes_ += part.size();
  const bool is_whole = size_bytes ? dump_bytes_ == *size_bytes : input.ends_with(end_mark);
  link_.socket().consume(part.size() + (is_whole ? end_mark.size() : 0));
  board_.post([&](LinkState& state) {
    state.copy.received_bytes = dump_bytes_;
    state.copy.total_bytes = is_whole ? dump_bytes_ : frame_->size_bytes;
  });
  if (is_whole) {
    dump_.end({ErrorCode::damaged, "the dump is cut short"});
    frame_.reset();
  }
  return {};
}

void Receiver::acknowledge() {
  const std::lock_guard lock(mutex_);
  if (frame_) return;
  acknowledged_ = std::chrono::steady_clock::now();
  // A link that has failed shows where it is read, after all that had come by then.
  (void)link_.send({"REPLCONF", "ACK", std::to_string(durable_offset_)});
}

}  // namespace oneseek::server::replication
