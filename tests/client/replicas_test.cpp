#include <gmock/gmock.h>

#include <latch>
#include <set>

#include "oneseek/client.h"
#include "tests/client/mock_server.h"
#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

/// Answers every request with the server's name.
MockServer::Script answer_as(const std::string& name) {
  return [name](Peer& peer, int) {
    while (peer.read()) peer.reply_value(name);
  };
}

class Replicas : public testing::Test {
 protected:
  [[nodiscard]] Client connect_with(const MockServer& third,
                                    const ClientOptions& options = {}) const {
    return Client::connect(a_.address() + "," + b_.address() + "," + third.address(), options)
        .value();
  }

  /// Each of three servers is missed with probability (2/3)^200.
  static std::set<std::string> who_answers(const Client& client) {
    std::set<std::string> names;
    for (int i = 0; i < 200; ++i) names.insert(client.get("k").value().value());
    return names;
  }

  MockServer a_{answer_as("a")};
  MockServer b_{answer_as("b")};
};

TEST_F(Replicas, ReadsAreSpreadAndWritesAreNot) {
  const MockServer c(answer_as("c"));
  const Client client = connect_with(c);
  EXPECT_THAT(who_answers(client), testing::ElementsAre("a", "b", "c"));
  Pipeline pipeline;
  pipeline.get("k");
  pipeline.incr("k");
  for (int i = 0; i < 50; ++i) {
    EXPECT_EQ(client.run(pipeline)[1].value().value, "a");
    EXPECT_EQ(client.run_async(pipeline).get()[1].value().value, "a");
  }
  a_.kill();
  EXPECT_EQ(code_of(client.set("k", "v")), ErrorCode::unavailable);
}

TEST_F(Replicas, ServerWithARequestInFlightLosesEveryComparison) {
  std::latch release(1);
  std::atomic<bool> holding = false;
  const MockServer slow([&](Peer& peer, int) {
    while (peer.read()) {
      holding = true;
      release.wait();
      peer.reply_value("slow");
    }
  });
  const Client client = connect_with(slow);
  std::jthread held([&] {
    while (client.get("k").value() != "slow") continue;
  });
  while (!holding) std::this_thread::yield();
  EXPECT_THAT(who_answers(client), testing::ElementsAre("a", "b"));
  release.count_down();
}

TEST_F(Replicas, KillingServersFailsNoRead) {
  MockServer c(answer_as("c"));
  const Client client = connect_with(c);
  std::latch busy(4);
  std::atomic<bool> killed = false;
  std::atomic<int> failures = 0;
  {
    std::list<std::jthread> readers;
    for (const bool async : {false, false, true, true}) {
      readers.emplace_back([&, async] {
        for (int reads = 0, afterwards = 0; afterwards < 100; afterwards += killed ? 1 : 0) {
          failures += (async ? client.get_async("k").get() : client.get("k")) ? 0 : 1;
          if (++reads == 50) busy.count_down();
        }
      });
    }
    busy.wait();
    a_.kill();
    c.kill();
    killed = true;
  }
  EXPECT_EQ(failures, 0);
  EXPECT_THAT(who_answers(connect_with(c)), testing::ElementsAre("b"));
  b_.kill();
  EXPECT_EQ(code_of(client.get("k")), ErrorCode::unavailable);
}

TEST_F(Replicas, SilentServerIsSteppedAroundAndThenLeftAlone) {
  const MockServer silent([](Peer& peer, int) {
    while (peer.read()) continue;
  });
  // The timeout binds the live servers too, so either may be left out. No read may fail.
  const Client client = connect_with(silent, {.timeout = std::chrono::seconds(3)});
  EXPECT_THAT(who_answers(client), testing::IsSubsetOf({"a", "b"}));
  // A third of the reads would be 67. The pauses double, so ten tries take over a minute.
  EXPECT_THAT(silent.connections(), testing::AllOf(testing::Ge(1), testing::Le(10)));
}

TEST_F(Replicas, ServerThatRecoversIsUsedAgain) {
  const MockServer flaky([](Peer& peer, int number) {
    if (number > 0) answer_as("flaky")(peer, number);
  });
  const Client client = connect_with(flaky);
  while (client.get("k").value() != "flaky") continue;
  EXPECT_THAT(who_answers(client), testing::ElementsAre("a", "b", "flaky"));
}

}  // namespace
}  // namespace oneseek::client
