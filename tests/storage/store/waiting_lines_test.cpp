#include "storage/store/waiting_lines.h"

#include <condition_variable>
#include <thread>

#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {
namespace {

class WaitingLinesTest : public EngineFixture {
 protected:
  using Names = std::vector<std::string_view>;
  using Standing = WaitingLines::Standing;

  struct Client {
    bool take_wake() { return std::exchange(woken, false); }

    bool woken = false;
    Waiter waiter{[this] { woken = true; }};
  };

  /// A store's first write opens its logs, which wakes every waiter.
  void SetUp() override {
    reopen();
    put("first", "");
  }

  void wait(Client& client, const Names& keys, std::string_view rivalry = {}) {
    client.woken = false;
    engine->waiting_lines().wait(client.waiter, 0, keys, rivalry);
  }
  bool admit(Client& client, const Names& keys = {}, Standing standing = Standing::in_line) {
    return engine->waiting_lines().admit(client.waiter, 0, keys, standing);
  }
};

TEST_F(WaitingLinesTest, WaitersGetTheirTurnsInOrderAndKeepTheirPlaces) {
  Client first;
  Client second;
  wait(first, {"a"});
  wait(second, {"b", "a", "a"});
  put("other", "");
  EXPECT_FALSE(first.take_wake() || admit(first));
  for (int round = 0; round < 2; ++round) {
    put("b", "");
    put("a", "");
    EXPECT_FALSE(admit(second));
    EXPECT_TRUE(first.take_wake() && admit(first));
    second.woken = false;
    wait(first, {"a"});
    EXPECT_TRUE(second.take_wake() && admit(second));
    wait(second, {"b", "a"});
    EXPECT_FALSE(engine->waiting_lines().any_due());
  }
}

TEST_F(WaitingLinesTest, ALaterRequestLetsThoseThatAreDueGoFirst) {
  Client waiting;
  Client later;
  wait(waiting, {"a"});
  EXPECT_TRUE(admit(later, {"a"}, Standing::aside));
  put("a", "");
  EXPECT_TRUE(admit(later, {"b"}, Standing::aside));
  EXPECT_FALSE(admit(later, {"a"}, Standing::aside));
  waiting.waiter.leave();
  EXPECT_TRUE(later.take_wake() && admit(later));
  EXPECT_FALSE(later.waiter.in_line());
}

TEST_F(WaitingLinesTest, AFailedTrySparesOnlyTheRivalsOnThatKey) {
  Client first;
  Client rival;
  Client wider_rival;
  Client reader;
  wait(first, {"a"}, "list");
  wait(rival, {"a"}, "list");
  wait(wider_rival, {"a", "b"}, "list");
  wait(reader, {"a"});
  put("a", "");
  put("b", "");
  wait(first, {"a"}, "list");
  EXPECT_FALSE(rival.take_wake() || admit(rival));
  EXPECT_TRUE(wider_rival.take_wake() && admit(wider_rival));
  wider_rival.waiter.leave();
  EXPECT_TRUE(reader.take_wake() && admit(reader));
}

// A lost wake-up leaves a taker asleep beside a token, and the test never ends.
TEST_F(WaitingLinesTest, NoWakeUpIsLostBetweenThreads) {
  constexpr int kTakers = 4;
  constexpr int kTokensEach = 300;
  const auto take_tokens = [&] {
    std::mutex mutex;
    std::condition_variable bell;
    bool rung = false;
    Waiter waiter([&] {
      const std::lock_guard lock(mutex);
      rung = true;
      bell.notify_one();
    });
    const Names keys{"tokens"};
    const auto try_once = [&](Transaction& transaction) {
      if (!engine->waiting_lines().admit(waiter, 0, keys, Standing::in_line)) return false;
      if (must(transaction.get("tokens"))->value == "0") {
        engine->waiting_lines().wait(waiter, 0, keys, "taker");
        return false;
      }
      EXPECT_GE(must(transaction.increment("tokens", -1)), 0);
      waiter.leave();
      return true;
    };
    for (int taken = 0; taken < kTokensEach; ++taken) {
      while (!transact(try_once)) {
        std::unique_lock lock(mutex);
        bell.wait(lock, [&] { return std::exchange(rung, false); });
      }
    }
  };

  options.memory_bytes = 4 << 20;
  reopen();
  put("tokens", "0");
  std::vector<std::jthread> takers(kTakers);
  for (std::jthread& taker : takers) taker = std::jthread(take_tokens);
  for (int i = 0; i < kTakers * kTokensEach; ++i) {
    must(transact([](Transaction& transaction) { return transaction.increment("tokens", 1); }));
    std::this_thread::yield();
  }
  takers.clear();
  EXPECT_EQ(get("tokens"), "0");
}

}  // namespace
}  // namespace oneseek::storage
