// The library against a real server, which tests/e2e/test_library.py starts and names in
// ONESEEK_SERVER.

#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>
#include <list>
#include <ranges>
#include <thread>

#include "oneseek/client.h"
#include "tests/client/outcomes.h"

namespace oneseek {
namespace {

using namespace std::literals;
using If = SetOptions::If;
using testing::ElementsAre;

static_assert(std::ranges::input_range<Scan>);

class Daemon : public testing::Test {
 protected:
  static Client connect() {
    const char* address = std::getenv("ONESEEK_SERVER");
    return Client::connect(address != nullptr ? address : "",
                           {.connect_timeout = 2min, .timeout = 2min})
        .value();
  }

  const Client client_ = connect();
};

TEST_F(Daemon, KeysAndValuesAreAnyBytes) {
  for (const std::string& bytes : {""s, "\0\xff\n"s, std::string(65'536, 'k')}) {
    EXPECT_EQ(client_.get(bytes).value(), std::nullopt);
    EXPECT_TRUE(client_.set(bytes, bytes).value());
    EXPECT_EQ(client_.get(bytes).value(), bytes);
    EXPECT_THAT(client_.get_many({"absent", bytes}).value(), ElementsAre(std::nullopt, bytes));
    EXPECT_THAT(client_.exists_many({bytes, "absent"}).value(), ElementsAre(true, false));
    EXPECT_TRUE(client_.del(bytes).value());
    EXPECT_FALSE(client_.del(bytes).value());
  }
  EXPECT_THAT(client_.get_many({}).value(), ElementsAre());
}

TEST_F(Daemon, EachKindOfCallKeepsToItsDatabase) {
  const Client one = client_.database(1);
  const Client two = client_.database(2);
  std::vector<std::future<Result<bool>>> writes;
  writes.reserve(20);
  for (int i = 0; i < 20; ++i) {
    writes.push_back((i % 2 == 0 ? one : two).set_async("apart", std::to_string(i)));
  }
  EXPECT_TRUE(writes.back().get().value());
  EXPECT_EQ(one.get("apart").value(), "18");
  EXPECT_EQ(client_.get("apart").value(), std::nullopt);

  Batch large;
  for (int i = 0; i < 3000; ++i) large.set("apart" + std::to_string(i), "");
  ASSERT_TRUE(two.apply(large));
  ASSERT_TRUE(one.create_snapshot("apart"));
  EXPECT_EQ(two.incr("apart").value(), 20);
  EXPECT_EQ(two.at("apart").get("apart").value(), "19");
  EXPECT_EQ(client_.at("apart").database(1).count().value(), 1);
  size_t scanned = 0;
  for (const Result<Entry>& entry : two.at("apart").scan()) {
    if (entry && one.exists("apart").value()) ++scanned;
  }
  EXPECT_EQ(scanned, 3001);
  EXPECT_TRUE(client_.delete_snapshot("apart"));

  EXPECT_EQ(code_of(client_.database(16).set("apart", "")), ErrorCode::invalid_argument);
  EXPECT_EQ(one.get("apart").value(), "18");
}

TEST_F(Daemon, LargestValueFitsAndLimitsLeaveTheClientUsable) {
  std::string value(size_t{64} << 20, 'v');
  EXPECT_TRUE(client_.set("large", value).value());
  EXPECT_TRUE(client_.get("large").value() == value);
  EXPECT_TRUE(client_.del("large").value());
  EXPECT_EQ(code_of(client_.set("large", value += 'v')), ErrorCode::limit_exceeded);
  EXPECT_EQ(code_of(client_.set(std::string(65'537, 'k'), "")), ErrorCode::limit_exceeded);
  EXPECT_EQ(code_of(client_.exists_many(std::vector<std::string>(65'537))),
            ErrorCode::limit_exceeded);

  value.resize(size_t{145} << 20);
  Pipeline pipeline;
  pipeline.set("large", "small");
  pipeline.set("large", value);
  for (const Replies& replies : {client_.run(pipeline), client_.run_async(pipeline).get()}) {
    ASSERT_EQ(replies.size(), 2);
    EXPECT_EQ(code_of(replies[0]), ErrorCode::limit_exceeded);
  }
  EXPECT_FALSE(client_.exists("large").value());
}

TEST_F(Daemon, ConditionsAndCounters) {
  EXPECT_FALSE(client_.set("c", "1", {.condition = If::present}).value());
  EXPECT_FALSE(client_.set("c", "1", {.condition = If::equal, .expected = ""}).value());
  EXPECT_TRUE(client_.set("c", "1", {.condition = If::absent}).value());
  EXPECT_FALSE(client_.set("c", "2", {.condition = If::absent}).value());
  EXPECT_TRUE(client_.set("c", "3", {.condition = If::equal, .expected = "1"}).value());
  EXPECT_EQ(client_.incr("c", -5).value(), -2);
  EXPECT_EQ(code_of(client_.incr("c", INT64_MIN)), ErrorCode::overflow);
  EXPECT_TRUE(client_.set("c", "three").value());
  EXPECT_EQ(code_of(client_.incr("c")), ErrorCode::not_an_integer);
}

TEST_F(Daemon, Expiries) {
  EXPECT_FALSE(client_.ttl("e").value().exists);
  EXPECT_EQ(code_of(client_.set("e", "v", {.ttl = 0s})), ErrorCode::invalid_argument);
  EXPECT_TRUE(client_.set("e", "v", {.ttl = 10h}).value());
  EXPECT_TRUE(client_.set("e", "w", {.keep_expiry = true}).value());
  EXPECT_GT(client_.ttl("e").value().left, 9h);
  EXPECT_TRUE(client_.persist("e").value());
  EXPECT_TRUE(client_.ttl("e").value().exists);
  EXPECT_EQ(client_.ttl("e").value().left, std::nullopt);
  EXPECT_TRUE(client_.expire("e", 1h).value());
  EXPECT_LE(client_.ttl("e").value().left, 1h);
  EXPECT_TRUE(client_.expire_at("e", TimePoint()).value());
  EXPECT_FALSE(client_.exists("e").value());
  EXPECT_TRUE(client_.set("e", "v", {.expires_at = TimePoint()}).value());
  EXPECT_FALSE(client_.exists("e").value());
}

TEST_F(Daemon, BatchIsAllOrNothing) {
  Batch batch;
  EXPECT_THAT(client_.apply(batch).value().results, ElementsAre());
  batch.incr("b:count", 7);
  batch.set("b:once", "x", {.condition = If::absent});
  batch.del("b:absent");
  EXPECT_THAT(client_.apply(batch).value().results, ElementsAre(7, 1, 0));
  EXPECT_EQ(client_.apply(batch).value().failed_condition, 1);
  Pipeline pipeline;
  pipeline.apply(batch);
  const Reply refused = client_.run(pipeline)[0].value();
  EXPECT_TRUE(!refused.yes && refused.number == 1);
  batch.clear();
  batch.incr("b:count");
  batch.incr("b:once");
  EXPECT_EQ(code_of(client_.apply(batch)), ErrorCode::not_an_integer);
  EXPECT_EQ(client_.get("b:count").value(), "7");
}

TEST_F(Daemon, PipelineRunsInOrderAndAnErrorStopsNothingElse) {
  Pipeline pipeline;
  pipeline.set("p", "text");
  pipeline.incr("p");
  pipeline.get("p");
  pipeline.del("p");
  while (pipeline.size() < 20'004) pipeline.incr("p");
  const Replies replies = client_.run(pipeline);
  EXPECT_EQ(code_of(replies[1]), ErrorCode::not_an_integer);
  EXPECT_EQ(replies[2].value().value, "text");
  EXPECT_EQ(replies.back().value().number, 20'000);
}

TEST_F(Daemon, SharedClientGivesEachThreadItsOwnReplies) {
  {
    std::list<std::jthread> threads;
    for (int thread = 0; thread < 8; ++thread) {
      threads.emplace_back([&, key = "t:" + std::to_string(thread)] {
        for (int i = 0; i < 50; ++i) {
          const std::string value = key + std::to_string(i);
          auto stored = client_.set_async(key, value);
          EXPECT_EQ(client_.get_async(key).get().value(), value);
          EXPECT_TRUE(stored.get().value());
          EXPECT_EQ(client_.get(key).value(), value);
          EXPECT_TRUE(client_.incr("t:all"));
        }
      });
    }
  }
  EXPECT_EQ(client_.get("t:all").value(), "400");
}

TEST_F(Daemon, ScanGivesEachKeyOnceWhileTheLoopWrites) {
  const TimePoint far(4'000'000'000'123ms);
  Batch batch;
  for (int i = 0; i < 3000; ++i) batch.set("s:" + std::to_string(i), "v", {.expires_at = far});
  ASSERT_TRUE(client_.apply(batch));
  std::map<std::string, int> seen;
  for (const Result<Entry>& entry : client_.scan({.match = "s:*", .with_values = true})) {
    EXPECT_EQ(++seen[entry.value().key], 1);
    EXPECT_TRUE(entry->value == "v" && entry->expires_at == far);
    if (seen.size() % 100 == 0) {
      EXPECT_TRUE(client_.del(entry->key).value());
    }
  }
  EXPECT_EQ(seen.size(), 3000);
}

/// Writes a snapshot whose keys all hold its name, and pulls it.
std::string make_version(const Client& client, const std::string& name, int keys) {
  Batch batch;
  for (int i = 0; i < keys; ++i) batch.set("v:" + std::to_string(i), name);
  EXPECT_TRUE(client.apply(batch));
  EXPECT_TRUE(client.create_snapshot(name));
  std::string path = name + ".snap";
  std::ofstream file(path, std::ios::binary);
  EXPECT_TRUE(client.pull_snapshot(name, [&](std::string_view piece, uint64_t) {
    file << piece;
    return Result<>();
  }));
  return path;
}

TEST_F(Daemon, ReadersSeeNoErrorAndNoMixtureThrough100PushesAndRollbacks) {
  constexpr int kKeys = 1500;  // More than one page of a scan.
  const std::string files[] = {make_version(client_, "old", kKeys),
                               make_version(client_, "new", kKeys)};
  ASSERT_TRUE(client_.push_snapshot("served", files[0]));
  const Client served = client_.at("served");
  EXPECT_EQ(code_of(served.set("k", "v")), ErrorCode::read_only);
  EXPECT_EQ(code_of(client_.restore_snapshot("served")), ErrorCode::not_empty);

  const std::jthread getter([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const auto values = served.get_many({"v:0", "v:700", "v:1499"}).value();
      EXPECT_THAT(values, testing::AnyOf(testing::Each("old"), testing::Each("new")));
    }
  });
  const std::jthread scanner([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      std::map<std::string, int> values;
      for (const auto& entry : served.scan({.match = "v:*", .with_values = true})) {
        ++values[entry.value().value];
      }
      EXPECT_THAT(values, ElementsAre(testing::Pair(testing::_, kKeys)));
    }
  });
  for (int round = 0; round < 100; ++round) {
    ASSERT_TRUE(client_.push_snapshot("served", files[1]));
    EXPECT_EQ(served.get("v:0").value(), "new");
    ASSERT_TRUE(client_.rollback_snapshot("served"));
    EXPECT_EQ(served.get_async("v:0").get().value(), "old");
  }
}

TEST_F(Daemon, CallsRunInTheClientsDatabaseAndAmongOtherRequests) {
  const Client other = client_.database(5);
  Pipeline pipeline;
  pipeline.set("called", "text");
  pipeline.call({"MGET", "called", "absent"});
  pipeline.call({"INCR", "called"});
  const Replies replies = other.run_async(pipeline).get();
  const std::vector<Value>& values = replies.at(1).value().result.elements;
  EXPECT_EQ(values.at(0).text, "text");
  EXPECT_EQ(values.at(1).type, Value::Type::nil);
  EXPECT_EQ(code_of(replies.at(2)), ErrorCode::not_an_integer);
  EXPECT_EQ(client_.call({"EXISTS", "called"}).value().number, 0);
  EXPECT_EQ(other.converse().value().call({"DEL", "called"}).value().number, 1);
  EXPECT_EQ(code_of(client_.call({})), ErrorCode::invalid_argument);
  EXPECT_EQ(code_of(client_.at("monday").call({"GET", "k"})), ErrorCode::unsupported);
  EXPECT_EQ(code_of(client_.database(999).converse()), ErrorCode::invalid_argument);
}

TEST_F(Daemon, AConversationKeepsItsStateToItself) {
  Conversation talk = client_.converse().value();
  EXPECT_TRUE(talk.call({"WATCH", "guarded"}));
  EXPECT_TRUE(talk.call({"MULTI"}));
  EXPECT_EQ(talk.call({"DEL", "guarded"}).value().text, "QUEUED");
  EXPECT_EQ(client_.call({"INCR", "guarded"}).value().number, 1);
  EXPECT_EQ(talk.call({"EXEC"}).value().type, Value::Type::nil);
  EXPECT_TRUE(client_.del("guarded").value());
}

TEST_F(Daemon, MessagesAreKeptAcrossCallsAndComeBeforeALoss) {
  Conversation talk = client_.converse().value();
  EXPECT_EQ(talk.call({"SUBSCRIBE", "one", "other"}).value().text, "OK");
  EXPECT_EQ(talk.receive().value()->elements.at(1).text, "one");
  EXPECT_EQ(talk.receive().value()->elements.at(1).text, "other");
  EXPECT_FALSE(talk.receive(1ms).value());
  const std::string large(1 << 20, 'm');
  EXPECT_EQ(client_.call({"PUBLISH", "one", large}).value().number, 1);
  EXPECT_TRUE(talk.receive().value()->elements.at(2).text == large);

  EXPECT_TRUE(client_.call({"PUBLISH", "other", "last"}));
  const std::string id = std::to_string(talk.call({"CLIENT", "ID"}).value().number);
  EXPECT_EQ(client_.call({"CLIENT", "KILL", "ID", id}).value().number, 1);
  EXPECT_EQ(talk.receive().value()->elements.at(2).text, "last");
  EXPECT_EQ(code_of(talk.receive()), ErrorCode::unavailable);
  EXPECT_EQ(code_of(talk.call({"PING"})), ErrorCode::unavailable);
  EXPECT_FALSE(talk.is_open());
}

}  // namespace
}  // namespace oneseek
