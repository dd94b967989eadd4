// The two ends of the replication stream.
//
// Input: | choices 1 | for each frame: | kind 1 | size 2 | payload | ...
//
// The target seals each frame, and what it carries. With the lowest bit of the choices set, the
// rest is instead the stream as it is. With the next, the intake's store has had no copy yet.

#include "storage/store/manifest.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/resealing.h"
#include "tests/fuzz/targets.h"
#include "tests/simulation/simulated_link.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::fuzz {
namespace {

using simulation::DiskImage;
using simulation::SimulatedLink;
using simulation::SimulatedStore;
using storage::FrameKind;
using storage::invariant;

constexpr char kRawStream = 1;
constexpr char kNewReplica = 2;

std::string input_for(char choices, std::string_view stream) {
  std::string input(1, choices);
  if ((choices & kRawStream) != 0) return input.append(stream);
  while (const auto frame = storage::take_frame(stream, SIZE_MAX).value()) {
    input += static_cast<char>(frame->kind);
    storage::append(input, static_cast<uint16_t>(frame->payload.size()));
    input += frame->payload;
  }
  return input;
}

std::string stream_from(uint8_t choices, std::string_view input) {
  if ((choices & kRawStream) != 0) return std::string(input);
  std::string stream;
  uint8_t kind = 0;
  for (uint16_t size_bytes = 0; storage::take(input, kind) && storage::take(input, size_bytes);) {
    std::string payload(input.substr(0, size_bytes));
    input.remove_prefix(payload.size());
    if (FrameKind{kind} == FrameKind::copy) reseal_manifest(payload);
    if (FrameKind{kind} == FrameKind::table) reseal_snapshot(payload);
    if (FrameKind{kind} == FrameKind::log) reseal_groups(payload);
    storage::append_frame(stream, FrameKind{kind}, payload);
  }
  return stream;
}

/// Stores, and what they have said to each other.
struct Recording {
  DiskImage primary;
  DiskImage new_replica;
  DiskImage replica;
  std::string copy;     ///< To the new replica.
  std::string resumed;  ///< To the other.
  std::string hello_and_ack;
};

std::string record_until_caught_up(SimulatedLink& link) {
  while (link.feed->has_news()) invariant(link.send().has_value(), "a primary sends its news");
  std::string stream = link.to_replica;
  invariant(link.deliver() && link.acknowledge(), "a replica takes what its primary sends");
  return stream;
}

void write_every_kind_of_record(SimulatedStore& store) {
  invariant(store.put("key", "value") && store.erase("old") &&
                store.put("", "", store.clock.now_ms() + 1000),
            "the primary takes writes");
  storage::Transaction batch = store.engine->begin();
  batch.select(1);
  invariant(batch.put("other", "database") && batch.swap_databases(0, 1) &&
                batch.put_page({}, "page") && batch.set_role({false, "note"}) &&
                store.engine->wait(batch.commit()),
            "the primary takes a batch");
}

Recording record_streams() {
  SimulatedStore primary(1);
  SimulatedStore replica(2);
  invariant(primary.open() && replica.open() && primary.put("old", "in a table"), "stores open");
  {
    storage::Transaction transaction = replica.engine->begin();
    invariant(transaction.set_role({true}) && replica.engine->wait(transaction.commit()),
              "a store can follow");
  }
  Recording recording{.new_replica = replica.disk.image()};
  auto link = SimulatedLink::open(*primary.engine, *replica.engine).value();
  invariant(link.send().has_value(), "a copy starts");
  invariant(primary.put("during", "the copy").has_value(), "a copy stops no writer");
  recording.copy = record_until_caught_up(link);
  recording.replica = replica.disk.image();

  write_every_kind_of_record(primary);
  link = SimulatedLink::open(*primary.engine, *replica.engine).value();
  recording.resumed = record_until_caught_up(link);
  storage::append_frame(recording.resumed, FrameKind::message, "published");
  recording.hello_and_ack = link.intake->hello().encode() + link.to_primary;
  recording.primary = primary.disk.image();
  return recording;
}

const Recording& recording() {
  static const Recording recorded = record_streams();
  return recorded;
}

void run_intake(std::string_view input) {
  const uint8_t choices = take_choice(input);
  SimulatedStore store(
      3, (choices & kNewReplica) != 0 ? recording().new_replica : recording().replica);
  invariant(store.open().has_value(), "the replica opens");
  {
    const auto intake = storage::Intake::open(*store.engine).value();
    std::string ack;
    if (intake->receive(stream_from(choices, input))) {
      invariant(intake->acknowledge(ack).has_value(), "a replica can sync what it has taken");
      invariant(intake->status().offset == store.engine->progress().durable,
                "a replica has what it acknowledges");
    }
  }
  // Whatever it has taken, it must keep through a merge and a power cut.
  const auto before = simulation::scan_all(store.engine->read());
  invariant(store.engine->compact().has_value(), "no damaged table has been applied");
  store.kill();
  store.disk.cut_power();
  invariant(store.open() && store.engine->follows(), "it starts again as a replica");
  invariant(!before || simulation::scan_all(store.engine->read()).value() == *before,
            "it holds the same");
}

std::vector<std::string> intake_seeds() {
  const Recording& recorded = recording();
  return {input_for(0, recorded.resumed), input_for(kNewReplica, recorded.copy),
          input_for(0, recorded.resumed + recorded.copy), input_for(kRawStream, recorded.resumed)};
}

void run_feed(std::string_view input) {
  const uint8_t choices = take_choice(input);
  const std::string stream = stream_from(choices, input);
  const auto hello = storage::Hello::decode(stream);
  if (!hello) return;
  std::string_view acks = stream;
  storage::take_frame(acks, SIZE_MAX).value();

  SimulatedStore store(3, recording().primary);
  store.options.min_replicas = 1;
  invariant(store.open().has_value(), "the primary opens");
  const auto feed = storage::Feed::open(*store.engine, *hello);
  if (!feed) return;
  std::string sent;
  for (int rounds = 0; (*feed)->has_news(); ++rounds) {
    invariant(rounds < 100 && (*feed)->send(sent), "any replica can be brought up to date");
  }
  std::string_view frames = sent;
  while (!frames.empty()) {
    invariant(storage::take_frame(frames, SIZE_MAX).value().has_value(), "it sends whole frames");
  }

  (void)(*feed)->receive(acks);
  storage::Transaction transaction = store.engine->begin();
  if (!transaction.put("later", "write")) return;
  const storage::Ticket ticket = transaction.commit();
  invariant(store.engine->sync() && !store.engine->durable(ticket).value(),
            "no acknowledgement covers a write that came after it");
}

std::vector<std::string> feed_seeds() {
  // A start gives the primary a new history, which the recorded acknowledgement does not name.
  SimulatedStore store(3, recording().primary);
  store.options.min_replicas = 1;
  invariant(store.open() && store.engine->maintain(), "the primary opens");
  const storage::Engine::Progress progress = store.engine->progress();
  const storage::Ack ack{progress.lineage.history, progress.durable};
  std::string stream = recording().hello_and_ack;
  storage::append_frame(stream, FrameKind::ack, storage::bytes_of(&ack));
  return {input_for(0, stream), input_for(0, storage::Hello().encode()),
          input_for(kRawStream, stream)};
}

}  // namespace

const Target kIntakeTarget{"intake", intake_seeds, run_intake};
const Target kFeedTarget{"feed", feed_seeds, run_feed};

}  // namespace oneseek::fuzz
