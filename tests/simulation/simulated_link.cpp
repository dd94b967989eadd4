#include "tests/simulation/simulated_link.h"

#include "storage/system/invariant.h"

namespace oneseek::simulation {

Result<SimulatedLink> SimulatedLink::open(storage::Engine& primary, storage::Engine& replica,
                                          uint16_t port, bool wants_copy) {
  auto intake = storage::Intake::open(replica);
  ONESEEK_TRY(intake);
  storage::Hello hello = (*intake)->hello();
  hello.identity = {"replica", port};
  hello.wants_copy = wants_copy;
  auto feed = storage::Feed::open(primary, storage::Hello::decode(hello.encode()).value());
  ONESEEK_TRY(feed);
  SimulatedLink link;
  link.feed = std::move(*feed);
  link.intake = std::move(*intake);
  return link;
}

Result<> SimulatedLink::send() {
  if (!feed || !feed->has_news()) return {};
  std::string frames;
  if (const Result<bool> sent = feed->send(frames); !sent) {
    feed.reset();
    return fail(sent.error());
  }
  to_replica += frames;
  if (!feed->take_reason_for_copy().empty()) ++copies;
  return {};
}

Result<> SimulatedLink::deliver(size_t max_bytes) {
  arrived_.append(to_replica, 0, max_bytes);
  to_replica.erase(0, max_bytes);
  const Result<size_t> used = intake ? intake->receive(arrived_) : arrived_.size();
  if (!used) {
    needs_copy = intake->needs_copy();
    intake.reset();
    return fail(used.error());
  }
  arrived_.erase(0, *used);
  return {};
}

Result<> SimulatedLink::acknowledge() {
  Result<> outcome = intake ? intake->acknowledge(to_primary) : Result<>();
  if (!outcome) intake.reset();
  return outcome;
}

Result<> SimulatedLink::deliver_acks() {
  const Result<size_t> used = feed ? feed->receive(to_primary) : to_primary.size();
  if (!used) {
    feed.reset();
    return fail(used.error());
  }
  to_primary.erase(0, *used);
  return {};
}

Result<> SimulatedLink::catch_up() {
  for (int rounds = 0; rounds < 100'000; ++rounds) {
    ONESEEK_TRY(send());
    ONESEEK_TRY(deliver());
    ONESEEK_TRY(acknowledge());
    ONESEEK_TRY(deliver_acks());
    if (!feed || !feed->has_news()) return {};
  }
  return fail(ErrorCode::unavailable, "the primary never runs out of news");
}

}  // namespace oneseek::simulation
