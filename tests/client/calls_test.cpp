#include <gmock/gmock.h>

#include "oneseek/client.h"
#include "tests/client/mock_server.h"
#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

struct SentNode {
  proto::Type type;
  int64_t number = 0;
  std::string text{};
};

Result<Value> call_answered_with(const std::vector<SentNode>& nodes) {
  const MockServer server([&](Peer& peer, int /*number*/) {
    proto::Response response;
    for (const SentNode& sent : nodes) {
      proto::Node& node = *response.add_nodes();
      node.set_type(sent.type);
      node.set_number(sent.number);
      node.set_text(sent.text);
    }
    if (peer.read()) peer.reply(response);
  });
  return Client::connect(server.address()).value().call({"ANY"});
}

TEST(Calls, FlatNodesBecomeATree) {
  const Value map = call_answered_with({{proto::TYPE_MAP, 2},
                                        {proto::TYPE_SET, 1},
                                        {proto::TYPE_REAL, 0, "-1.5"},
                                        {proto::TYPE_BOOLEAN, 1}})
                        .value();
  EXPECT_EQ(map.type, Value::Type::map);
  EXPECT_EQ(map.elements.at(0).elements.at(0).real, -1.5);
  EXPECT_EQ(map.elements.at(1).type, Value::Type::boolean);
}

TEST(Calls, NodesThatAreNoTreeAreAnError) {
  std::vector<SentNode> too_deep(100'000, {proto::TYPE_ARRAY, 1});
  too_deep.push_back({proto::TYPE_NIL});
  for (const auto& nodes : {std::vector<SentNode>{{proto::TYPE_ARRAY, INT64_MAX}},
                            {{proto::TYPE_ARRAY, -1}},
                            {{proto::TYPE_NIL}, {proto::TYPE_NIL}},
                            {{proto::TYPE_MAP, 1}, {proto::TYPE_NIL}},
                            too_deep}) {
    EXPECT_EQ(code_of(call_answered_with(nodes)), ErrorCode::outcome_unknown);
  }
}

TEST(Calls, AreNeverSentTwice) {
  std::atomic<int> heard = 0;
  const MockServer server([&](Peer& peer, int /*number*/) { heard += peer.read() ? 1 : 0; });
  EXPECT_EQ(code_of(Client::connect(server.address()).value().call({"GET", "k"})),
            ErrorCode::outcome_unknown);
  EXPECT_EQ(heard, 1);
}

TEST(Calls, ThatWouldChangeASharedConnectionAreNotSent) {
  const MockServer server([](Peer& peer, int /*number*/) { EXPECT_FALSE(peer.read()); });
  const Client client = Client::connect(server.address()).value();
  for (const char* name : {"MULTI", "watch", "Select", "subscribe", "MONITOR"}) {
    Pipeline pipeline;
    pipeline.set("k", "v");
    pipeline.call({name, "1"});
    EXPECT_EQ(code_of(client.run(pipeline).at(0)), ErrorCode::invalid_argument);
    EXPECT_EQ(code_of(client.run_async(pipeline).get().at(1)), ErrorCode::invalid_argument);
  }
}

}  // namespace
}  // namespace oneseek::client
