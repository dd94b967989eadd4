// A Feed and an Intake beside writers and the engines' own threads, on real files.

#include <gtest/gtest.h>

#include <thread>

#include "tests/simulation/simulated_link.h"
#include "tests/simulation/simulated_store.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::storage {
namespace {

constexpr int kWriters = 3;
constexpr int kWritesOfEach = 60;

/// The two ends of a link, each on a thread of its own.
class RunningLink {
 public:
  explicit RunningLink(simulation::SimulatedLink link)
      : link_(std::move(link)),
        feeder_([this](const std::stop_token& stop) { feed(stop); }),
        taker_([this](const std::stop_token& stop) { take_in(stop); }) {}

 private:
  std::string exchange(std::string& outgoing, const std::string& bytes, std::string& incoming) {
    std::this_thread::yield();
    const std::lock_guard lock(mutex_);
    outgoing += bytes;
    return std::exchange(incoming, {});
  }
  void feed(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::string frames;
      if (link_.feed->has_news()) must(link_.feed->send(frames));
      must(link_.feed->receive(exchange(link_.to_replica, frames, link_.to_primary)));
    }
  }
  void take_in(const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::string ack;
      must(link_.intake->acknowledge(ack));
      must(link_.intake->receive(exchange(link_.to_primary, ack, link_.to_replica)));
    }
  }

  std::mutex mutex_;
  simulation::SimulatedLink link_;
  std::jthread feeder_;
  std::jthread taker_;
};

void write_and_find_on_replica(Engine& primary, const Engine& replica, int writer) {
  const std::string key = "counter:" + std::to_string(writer);
  for (int count = 1; count <= kWritesOfEach; ++count) {
    Transaction transaction = primary.begin();
    must(transaction.increment(key, 1));
    must(transaction.put(key + ":" + std::to_string(count), std::string(1500, 'x')));
    must(primary.wait(transaction.commit()));
    Reader reader = replica.read();
    EXPECT_EQ(must(reader.get(key)).value_or(Item()).value, std::to_string(count));
  }
}

TEST(ThreadedReplication, TheReplicaHasEachWriteBeforeItIsAcknowledged) {
  const ScratchFolder folder;
  // It stands still, so that no slow machine puts the replica out of step.
  const FakeClock clock;
  const auto open = [&](const char* name) {
    return must(Engine::open({.folder = folder / name,
                              .memory_bytes = kMinMemoryBytes,
                              .min_replicas = 1,
                              .clock = &clock}));
  };
  const auto primary = open("primary");
  const auto replica = open("replica");
  {
    Transaction transaction = replica->begin();
    must(transaction.set_role({true}));
    must(replica->wait(only_here(transaction.commit())));
  }
  auto link = must(simulation::SimulatedLink::open(*primary, *replica));
  must(link.catch_up());
  {
    const RunningLink running(std::move(link));
    std::array<std::jthread, kWriters> writers;
    for (int writer = 0; writer < kWriters; ++writer) {
      writers[writer] =
          std::jthread([&, writer] { write_and_find_on_replica(*primary, *replica, writer); });
    }
    must(replica->compact());
  }
  EXPECT_GT(primary->stats().flushes, 3);
  EXPECT_TRUE(must(simulation::scan_all(replica->read())) ==
              must(simulation::scan_all(primary->read())));
}

}  // namespace
}  // namespace oneseek::storage
