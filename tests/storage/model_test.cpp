#include <thread>

#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {
namespace {

struct ModelRun {
  uint64_t seed;
  unsigned digest_bits;
};

/// Does random things to an engine and to a plain map, and expects the same of both.
class ModelTest : public EngineFixture, public testing::WithParamInterface<ModelRun> {
 protected:
  using Model = std::map<std::string, std::pair<std::string, int64_t>>;

  void SetUp() override {
    options.digest_bits = GetParam().digest_bits;
    reopen();
  }

  uint64_t below(uint64_t bound) { return choice.next() % bound; }
  std::string any_key() {
    const uint64_t number = below(1500);
    return number == 0 ? ""
                       : std::to_string(number) + std::string(number % 300 == 1 ? 3000 : 0, 'k');
  }

  void random_write(Transaction& transaction, Model& changes) {
    const std::string key = any_key();
    const bool present = changes.contains(key);
    const int64_t later_ms = clock.now_ms() + 1 + static_cast<int64_t>(below(30'000));
    if (const uint64_t kind = below(10); kind < 6) {
      const std::string value =
          std::to_string(choice.next()) + std::string(below(below(50) == 0 ? 6000 : 100), 'v');
      changes[key] = {value, kind == 0 ? later_ms : kNoExpiry};
      must(transaction.put(key, value, {.expires_at_ms = changes[key].second}));
    } else if (kind < 8) {
      ASSERT_EQ(must(transaction.erase(key)), changes.erase(key) == 1);
    } else if (kind == 8) {
      ASSERT_EQ(must(transaction.expire(key, later_ms)), present);
      if (present) changes[key].second = later_ms;
    } else {
      ASSERT_EQ(must(transaction.persist(key)),
                present && std::exchange(changes[key].second, kNoExpiry) != kNoExpiry);
    }
  }

  void random_transaction() {
    Transaction transaction = engine->begin();
    const bool commits = below(20) != 0;
    Model abandoned = commits ? Model() : model;
    Model& changes = commits ? model : abandoned;
    for (uint64_t writes = 1 + below(6); writes > 0; --writes) {
      random_write(transaction, changes);
      if (below(5000) != 0) continue;
      must(transaction.clear());
      changes.clear();
    }
    if (commits) (void)transaction.commit();
  }

  void compare_some() {
    std::vector<std::string> keys(1 + below(40));
    std::ranges::generate(keys, [&] { return any_key(); });
    std::vector<std::optional<Item>> items(keys.size());
    Reader reader = engine->read();
    must(reader.get_many(std::vector<std::string_view>(keys.begin(), keys.end()), items));
    for (size_t i = 0; i < keys.size(); ++i) {
      ASSERT_EQ(items[i].has_value(), model.contains(keys[i])) << keys[i];
      if (items[i]) {
        ASSERT_EQ(items[i]->value, model[keys[i]].first);
      }
    }
  }

  void compare_all() {
    Model found;
    must(engine->read().scan(0, Fetch::value, [&](std::string_view key, const Item& item) {
      EXPECT_TRUE(found.try_emplace(std::string(key), item.value, item.expires_at_ms).second);
      return true;
    }));
    ASSERT_TRUE(found == model);
  }

  SeededRandom choice{GetParam().seed};
  Model model;
};

TEST_P(ModelTest, EngineAgreesWithAPlainMap) {
  SCOPED_TRACE("seed " + std::to_string(GetParam().seed));
  for (int step = 0; step < 4000 && !HasFailure(); ++step) {
    random_transaction();
    if (below(4) == 0) compare_some();
    if (below(15) == 0) must(engine->maintain());
    if (below(100) == 0) compare_all();
    if (below(300) == 0) reopen();
    if (below(1500) == 0) must(engine->compact());
    if (below(100) == 0) {
      clock.advance(static_cast<int64_t>(below(8000)));
      std::erase_if(model, [&](const auto& pair) {
        return pair.second.second != kNoExpiry && pair.second.second <= clock.now_ms();
      });
    }
  }
  compare_all();
}

INSTANTIATE_TEST_SUITE_P(WideDigests, ModelTest, testing::Values(ModelRun{1, 61}, ModelRun{2, 61}));
INSTANTIATE_TEST_SUITE_P(SharedDigests, ModelTest, testing::Values(ModelRun{3, 9}, ModelRun{4, 2}));

using ThreadedEngineTest = EngineFixture;

TEST_F(ThreadedEngineTest, TransactionsStayWholeForConcurrentReaders) {
  constexpr int kWriters = 3;
  constexpr int kRounds = 1500;
  options.background_threads = true;
  options.sync = SyncMode::always;
  reopen();

  std::atomic<int> writing = kWriters;
  std::vector<std::jthread> writers;
  writers.reserve(kWriters);
  for (int writer = 0; writer < kWriters; ++writer) {
    writers.emplace_back([&] {
      for (int round = 0; round < kRounds; ++round) {
        Transaction transaction = engine->begin();
        const int64_t total = must(transaction.increment("up", 1));
        must(transaction.put("filler" + std::to_string(total % 1500), std::string(80, 'v')));
        must(transaction.increment("down", -1));
        const Ticket ticket = transaction.commit();
        if (round % 50 == 0) must(engine->wait(ticket));
        engine->submit();
      }
      --writing;
    });
  }
  for (int64_t seen = 0, round = 0; writing > 0; ++round) {
    Reader reader = engine->read();
    const auto number = [&](const char* key) {
      return std::stoll(std::string(must(reader.get(key)).value_or(Item{"0"}).value));
    };
    ASSERT_GE(number("up"), seen);
    seen = number("up");
    ASSERT_EQ(number("down"), -seen);
    if (round % 200 != 0 || seen == 0) continue;
    ASSERT_EQ(must(reader.count()), std::min<int64_t>(seen, 1500) + 2);
    ASSERT_GT(engine->stats().keys_estimate, 0);
  }
  writers.clear();
  EXPECT_GT(engine->stats().merges, 0);
  reopen();
  EXPECT_EQ(get("up"), std::to_string(kWriters * kRounds));
}

}  // namespace
}  // namespace oneseek::storage
