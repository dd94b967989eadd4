#include <gmock/gmock.h>

#include "oneseek/client.h"
#include "tests/client/mock_server.h"
#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

/// Answers each of `requests` with the number of the connection's database.
void tell_database(Peer& peer, int requests) {
  uint32_t database = 0;
  while (requests > 0) {
    const auto request = peer.read();
    if (!request) return;
    if (request->op() == proto::OP_SELECT) {
      database = request->database();
    } else {
      --requests;
    }
    peer.reply_value(std::to_string(database));
  }
}

TEST(Databases, EveryConnectionToEveryServerIsInTheCallersDatabase) {
  const auto drop_often = [](Peer& peer, int /*number*/) { tell_database(peer, 3); };
  const MockServer one(drop_often);
  const MockServer other(drop_often);
  const Client client = Client::connect(one.address() + "," + other.address()).value();
  for (uint32_t call = 0; call < 100; ++call) {
    const uint32_t database = call / 2 % 3;
    EXPECT_EQ(client.database(database).get("key").value(), std::to_string(database));
  }
  EXPECT_GT(one.connections() + other.connections(), 30);
}

TEST(Databases, AWriteWhoseSelectionWasCutHasCertainlyNotHappened) {
  const MockServer server([](Peer& peer, int /*number*/) { peer.read(); });
  const Client client = Client::connect(server.address()).value();
  EXPECT_EQ(code_of(client.database(1).set("key", "value")), ErrorCode::unavailable);
}

TEST(Databases, AnOlderServerIsSentNothingThatWasMeantForAnotherDatabase) {
  std::vector<std::string> keys;
  MockServer server([&](Peer& peer, int /*number*/) {
    while (const auto request = peer.read()) {
      proto::Response response;
      if (request->op() == proto::OP_SELECT) {
        proto::set_error(response, {ErrorCode::unsupported, "unknown request"});
      } else {
        keys.push_back(request->key());
      }
      peer.reply(response);
    }
  });
  const Client client = Client::connect(server.address()).value();
  Pipeline pipeline;
  pipeline.set("a", "1");
  pipeline.del("b");
  const Replies replies = client.database(1).run(pipeline);
  ASSERT_EQ(replies.size(), 2);
  for (const Result<Reply>& reply : replies) {
    ASSERT_EQ(code_of(reply), ErrorCode::unsupported);
    EXPECT_THAT(reply.error().message, testing::HasSubstr("only database 0"));
  }
  EXPECT_EQ(code_of(client.database(1).set_async("c", "1").get()), ErrorCode::unsupported);
  EXPECT_TRUE(client.database(0).set("d", "1"));
  server.kill();
  EXPECT_THAT(keys, testing::ElementsAre("d"));
}

}  // namespace
}  // namespace oneseek::client
