// The engine with its own threads. The order of steps is the scheduler's, so no seed replays it.

#include <gtest/gtest.h>

#include <thread>

#include "storage/base/decimal.h"
#include "storage/system/invariant.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

using storage::SyncMode;

/// Threads that each add one to a counter of their own and to a shared total, in one transaction.
class CountingThreads {
 public:
  static constexpr size_t kWriters = 3;

  explicit CountingThreads(storage::Engine& engine) : engine_(&engine) {}

  void run(int attempts) {
    std::vector<std::jthread> threads;
    threads.reserve(kWriters + 1);
    for (size_t writer = 0; writer < kWriters; ++writer) {
      threads.emplace_back([this, writer, attempts] {
        for (int i = 0; i < attempts; ++i) {
          if (count(writer)) ++acknowledged[writer];
          watch_total();
        }
      });
    }
    threads.emplace_back([this] { (void)engine_->compact(); });
  }

  static int64_t read_counter(storage::Reader& reader, const std::string& key) {
    const auto item = reader.get(key).value();
    return item ? storage::parse_integer(item->value).value() : 0;
  }

  std::array<int64_t, kWriters> acknowledged{};
  std::atomic<int64_t> total_shown = 0;  ///< The highest that a reply could have shown.

 private:
  Result<> count(size_t writer) {
    storage::Transaction transaction = engine_->begin();
    const auto total = transaction.increment("total", 1);
    ONESEEK_TRY(total);
    ONESEEK_TRY(transaction.increment(std::to_string(writer), 1));
    ONESEEK_TRY(transaction.put("filler:" + std::to_string(*total % 50), std::string(1500, 'x')));
    const storage::Ticket ticket = transaction.commit();
    engine_->submit();
    return engine_->wait(ticket);
  }

  void watch_total() {
    storage::Reader reader = engine_->read();
    const int64_t total = read_counter(reader, "total");
    if (!engine_->durable(reader.take_ticket()).value_or(false)) return;
    for (int64_t shown = total_shown; shown < total;)
      total_shown.compare_exchange_weak(shown, total);
  }

  storage::Engine* engine_;
};

void expect_counts_survive(uint64_t round, SyncMode sync) {
  SimulatedStore store(round);
  store.options.sync = sync;
  store.options.background_threads = true;
  ASSERT_TRUE(store.open());
  const bool dies = round % 2 == 0;
  store.disk.schedule({.after_steps = store.random.next() % 400,
                       .steps = dies ? SimulatedDisk::kForEver : 1,
                       .death = dies});
  CountingThreads threads(*store.engine);
  threads.run(60);
  store.kill();
  if (sync == SyncMode::always) store.disk.cut_power();

  ASSERT_TRUE(store.open());
  storage::Reader reader = store.engine->read();
  int64_t sum = 0;
  for (size_t writer = 0; writer < CountingThreads::kWriters; ++writer) {
    const int64_t counter = CountingThreads::read_counter(reader, std::to_string(writer));
    EXPECT_GE(counter, threads.acknowledged[writer]);
    EXPECT_LE(counter, threads.acknowledged[writer] + 1) << "only the last failure may be there";
    sum += counter;
  }
  EXPECT_EQ(CountingThreads::read_counter(reader, "total"), sum);
  EXPECT_GE(sum, threads.total_shown);
}

TEST(ThreadedSimulation, WritersThatShareSyncsLoseNothingToAFailureOrACrash) {
  for (uint64_t round = 0; round < 100 && !HasFailure(); ++round) {
    SCOPED_TRACE(round);
    expect_counts_survive(round, round % 4 < 2 ? SyncMode::always : SyncMode::everysec);
  }
}

TEST(ThreadedSimulation, EverysecSyncsWithoutBeingAsked) {
  SimulatedStore store;
  store.options.sync = SyncMode::everysec;
  store.options.background_threads = true;
  ASSERT_TRUE(store.open() && store.put("key", "value"));
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (store.engine->stats().syncs == 0) {
    ASSERT_LT(std::chrono::steady_clock::now(), deadline);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  store.kill();
  store.disk.cut_power();
  ASSERT_TRUE(store.open());
  EXPECT_TRUE(store.engine->read().contains("key").value());
}

}  // namespace
}  // namespace oneseek::simulation
