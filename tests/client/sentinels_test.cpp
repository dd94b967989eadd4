#include <gmock/gmock.h>

#include "client/redis_connection.h"
#include "oneseek/client.h"
#include "tests/client/mock_server.h"
#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

using RedisWords = std::vector<std::string>;

std::string bulk_string(const std::string& text) {
  return "$" + std::to_string(text.size()) + "\r\n" + text + "\r\n";
}

std::string port_of(const MockServer& server) {
  return server.address().substr(server.address().find(':') + 1);
}

/// A script that sends the bytes that `answer` gives for each Redis command.
MockServer::Script speak_redis(const std::function<std::string(const RedisWords&)>& answer) {
  return [answer](Peer& peer, int) {
    std::string received;
    for (std::string byte; !(byte = peer.read_bytes(1)).empty();) {
      std::string_view input = received += byte;
      const std::optional<RedisReply> command = parse_redis_reply(input).value();
      if (!command) continue;
      received.clear();
      peer.write_bytes(answer(command->texts));
    }
  };
}

/// Both ports of a daemon. It answers each native request with its name, unless told otherwise.
struct MockNode {
  explicit MockNode(std::string node_name) : name(std::move(node_name)) {}

  void serve(Peer& peer) {
    while (peer.read()) {
      ++requests;
      if (frozen) continue;
      proto::Response response;
      response.set_yes(true);
      response.set_value(name);
      if (const std::optional<ErrorCode> code = refusal) proto::set_error(response, {*code, "no"});
      peer.reply(response);
    }
  }

  std::string info() {
    ++infos;
    const std::string role = infos_as_replica-- > 0 ? "slave" : "master";
    return frozen ? ""
                  : bulk_string("# Server\r\noneseek_native_port:" + port_of(native) +
                                "\r\nrole:" + role + "\r\n");
  }

  std::string name;
  std::atomic<std::optional<ErrorCode>> refusal{};
  std::atomic<bool> frozen = false;
  std::atomic<int> infos_as_replica = 0;
  std::atomic<int> infos = 0;
  std::atomic<int> requests = 0;
  MockServer native{[this](Peer& peer, int) { serve(peer); }};
  MockServer redis{speak_redis([this](const RedisWords&) { return info(); }),
                   MockServer::Greeting::none};
};

/// It monitors "main". With no primary it is silent.
struct MockSentinel {
  explicit MockSentinel(MockNode* first, std::string own_password = "")
      : primary(first), password(std::move(own_password)) {}

  std::string answer(const RedisWords& words) {
    if (words[0] == "AUTH") {
      ++passwords_given;
      let_in = words[1] == password;
      return let_in ? "+OK\r\n" : "-WRONGPASS\r\n";
    }
    if (!password.empty() && !let_in.exchange(false)) return "-NOAUTH\r\n";
    if (words[2] != "main") return "*-1\r\n";
    const MockNode* named = primary;
    if (named == nullptr) return "";
    return "*2\r\n" + bulk_string("127.0.0.1") + bulk_string(port_of(named->redis));
  }

  std::atomic<MockNode*> primary;
  std::string password;
  std::atomic<bool> let_in = false;
  std::atomic<int> passwords_given = 0;
  MockServer server{speak_redis([this](const RedisWords& words) { return answer(words); }),
                    MockServer::Greeting::none};
};

class Failover : public testing::Test {
 protected:
  /// With no timeout, a client that waits for the wrong thing never returns.
  Result<Client> connect(const std::string& name = "main", const std::string& password = "") {
    return Client::connect(
        "sentinel://" + first_.server.address() + "," + second_.server.address() + "/" + name,
        {.password = password, .connect_timeout = {}, .timeout = {}});
  }
  void promote() { first_.primary = second_.primary = &new_; }

  MockNode old_{"old"};
  MockNode new_{"new"};
  MockSentinel first_{&old_};
  MockSentinel second_{&old_};
};

TEST_F(Failover, RefusedWriteIsNotRepeatedAndTheNextCallAsksAgain) {
  for (const ErrorCode code :
       {ErrorCode::read_only, ErrorCode::unavailable, ErrorCode::outcome_unknown}) {
    first_.primary = second_.primary = &old_;
    old_.requests = new_.requests = 0;
    const Client client = connect().value();
    promote();
    old_.refusal = code;
    EXPECT_EQ(code_of(client.set("k", "v")), code);
    EXPECT_EQ(old_.requests + new_.requests, 1);
    EXPECT_EQ(client.get("k").value(), "new");
  }
}

TEST_F(Failover, OtherErrorsKeepTheConnection) {
  const Client client = connect().value();
  const int connections = old_.native.connections();
  old_.refusal = ErrorCode::not_an_integer;
  EXPECT_EQ(code_of(client.incr("k")), ErrorCode::not_an_integer);
  EXPECT_EQ(code_of(client.incr("k")), ErrorCode::not_an_integer);
  EXPECT_EQ(old_.native.connections(), connections);
}

TEST_F(Failover, ReadGoesOnToTheNewPrimary) {
  const Client client = connect().value();
  promote();
  old_.native.kill();
  EXPECT_EQ(client.get("k").value(), "new");
}

TEST_F(Failover, CallLeavesAFrozenPrimaryOnceItIsReplaced) {
  const Client client = connect().value();
  old_.frozen = true;
  promote();
  EXPECT_EQ(code_of(client.set("k", "v")), ErrorCode::outcome_unknown);
  EXPECT_EQ(new_.requests, 0);
  EXPECT_EQ(client.get("k").value(), "new");
}

TEST_F(Failover, SentinelThatStillNamesTheOldPrimaryIsNotAskedFirstAgain) {
  second_.primary = &new_;
  old_.refusal = ErrorCode::unavailable;
  const Client client = connect().value();
  static_cast<void>(client.set("k", "v"));
  EXPECT_EQ(client.get("k").value(), "new");
}

TEST_F(Failover, FrozenSentinelOrNodeIsPassedOver) {
  old_.frozen = true;
  second_.primary = &new_;
  EXPECT_EQ(connect().value().get("k").value(), "new");
  first_.primary = nullptr;
  EXPECT_EQ(connect().value().get("k").value(), "new");
}

TEST_F(Failover, NamedNodeIsUsedOnlyOnceItIsAPrimary) {
  old_.infos_as_replica = 3;
  EXPECT_EQ(connect().value().get("k").value(), "old");
  EXPECT_GE(old_.infos, 4);
}

TEST_F(Failover, UnknownNameFailsWithoutWaiting) {
  const Result<Client> client = connect("mian");
  ASSERT_EQ(code_of(client), ErrorCode::unavailable);
  EXPECT_THAT(client.error().message, testing::HasSubstr("no primary of that name"));
}

TEST_F(Failover, DeadSentinelsFailAtTheTimeout) {
  first_.server.kill();
  const Result<Client> client = Client::connect("sentinel://" + first_.server.address() + "/main",
                                                {.connect_timeout = std::chrono::milliseconds(50)});
  ASSERT_EQ(code_of(client), ErrorCode::unavailable);
  EXPECT_THAT(client.error().message, testing::HasSubstr(first_.server.address()));
}

TEST_F(Failover, SentinelGetsThePasswordOnlyIfItAsks) {
  EXPECT_TRUE(connect("main", "sesame"));
  EXPECT_EQ(first_.passwords_given, 0);

  MockSentinel guarded(&old_, "sesame");
  const auto connect_with = [&](const std::string& password) {
    return Client::connect("sentinel://" + guarded.server.address() + "/main",
                           {.password = password, .connect_timeout = {}});
  };
  EXPECT_TRUE(connect_with("sesame"));
  EXPECT_EQ(code_of(connect_with("wrong")), ErrorCode::unauthenticated);
  EXPECT_EQ(code_of(connect_with("")), ErrorCode::unauthenticated);
}

}  // namespace
}  // namespace oneseek::client
