#include <gmock/gmock.h>

#include <csignal>
#include <latch>

#include "client/socket.h"
#include "oneseek/client.h"
#include "tests/client/mock_server.h"
#include "tests/client/outcomes.h"

namespace oneseek::client {
namespace {

using namespace std::chrono_literals;

/// Short enough to wait for. Only calls that must time out run under it.
constexpr auto kBrief = 200ms;

TEST(Failures, RefusedConnectionNamesTheAddress) {
  MockServer server([](Peer&, int) {});
  server.kill();
  const auto client = Client::connect(server.address());
  ASSERT_EQ(code_of(client), ErrorCode::unavailable);
  EXPECT_THAT(client.error().message, testing::HasSubstr(server.address()));
}

TEST(Failures, LateReplyReachesNoOtherCall) {
  std::latch timed_out(1);
  std::latch replied(1);
  MockServer server([&](Peer& peer, int number) {
    proto::Response response;
    if (number == 0) {
      peer.read();
      timed_out.wait();
      response.set_number(1);
      peer.reply(response);
      replied.count_down();
    }
    response.set_number(2);
    while (peer.read()) peer.reply(response);
  });
  const Client client = Client::connect(server.address(), {.timeout = kBrief}).value();
  EXPECT_EQ(code_of(client.get("first")), ErrorCode::timed_out);
  timed_out.count_down();
  replied.wait();
  EXPECT_EQ(client.count().value(), 2);
  EXPECT_EQ(server.connections(), 2);
}

TEST(Failures, ReplyThatNobodyAskedForEndsTheConnection) {
  MockServer server([](Peer& peer, int number) {
    if (number == 0) {
      peer.read();
      peer.write_bytes(std::string(2 * proto::kHeaderBytes, '\0'));
    }
    peer.echo();
  });
  const Client client = Client::connect(server.address()).value();
  EXPECT_EQ(client.get("first").value(), std::nullopt);
  EXPECT_EQ(client.get("second").value(), "second");
}

TEST(Failures, WriteWithoutAReplyIsNeverSentAgain) {
  std::atomic<int> received = 0;
  MockServer server([&](Peer& peer, int) { received += peer.read() ? 1 : 0; });
  const Client client = Client::connect(server.address()).value();
  EXPECT_EQ(code_of(client.incr("n")), ErrorCode::outcome_unknown);
  EXPECT_EQ(code_of(client.set_async("k", "v").get()), ErrorCode::outcome_unknown);
  EXPECT_EQ(code_of(client.rollback_snapshot("s")), ErrorCode::outcome_unknown);
  server.kill();
  EXPECT_EQ(received, 3);
}

TEST(Failures, WriteThatTimesOutHasAnUnknownOutcome) {
  MockServer server([](Peer& peer, int) {
    while (peer.read()) continue;
  });
  const Client client = Client::connect(server.address(), {.timeout = kBrief}).value();
  EXPECT_EQ(code_of(client.set("k", "v")), ErrorCode::outcome_unknown);
  EXPECT_EQ(server.connections(), 1);
}

TEST(Failures, CutPipelineTellsAnsweredFromSentFromUnsent) {
  MockServer server([](Peer& peer, int) {
    peer.read();
    peer.read();
    peer.reply_value("");
    peer.read_bytes(1000);
  });
  Pipeline pipeline;
  pipeline.incr("answered");
  pipeline.incr("sent");
  pipeline.set("cut", std::string(size_t{64} << 20, 'v'));
  pipeline.incr("unsent");
  const Replies replies = Client::connect(server.address()).value().run(pipeline);
  ASSERT_EQ(replies.size(), 4);
  EXPECT_TRUE(replies[0]);
  EXPECT_EQ(code_of(replies[1]), ErrorCode::outcome_unknown);
  EXPECT_EQ(code_of(replies[2]), ErrorCode::unavailable);
  EXPECT_EQ(code_of(replies[3]), ErrorCode::unavailable);
  EXPECT_EQ(server.connections(), 1);
}

TEST(Failures, ReadsGoOnFromWhereTheConnectionWasLost) {
  MockServer server([](Peer& peer, int number) {
    if (number > 0) return peer.echo();
    peer.reply_value(peer.read()->key());
    peer.write_bytes(std::string("\0\0\0\x09half", 8));
  });
  Pipeline pipeline;
  for (const char* key : {"a", "b", "c"}) pipeline.get(key);
  std::string values;
  for (const auto& reply : Client::connect(server.address()).value().run(pipeline)) {
    values += reply.value().value;
  }
  EXPECT_EQ(values, "abc");
}

TEST(Failures, ReadIsTriedAgainOnlyOnce) {
  MockServer server([](Peer& peer, int) { peer.read(); });
  EXPECT_EQ(code_of(Client::connect(server.address()).value().get("k")), ErrorCode::unavailable);
  EXPECT_EQ(server.connections(), 2);
}

TEST(Failures, WriteAfterTheServerHungUpTakesANewConnection) {
  std::latch connected(1);
  std::latch hung_up(1);
  MockServer server([&](Peer& peer, int number) {
    if (number > 0) return peer.echo();
    connected.wait();
    peer.hang_up();
    peer.await_acknowledgement();
    hung_up.count_down();
  });
  const Client client = Client::connect(server.address()).value();
  connected.count_down();
  hung_up.wait();
  EXPECT_EQ(client.set("k", "v").value(), true);
}

TEST(Failures, LongCallsOutlastTheOrdinaryTimeout) {
  std::latch asked(3);
  std::latch timeout_has_passed(1);
  MockServer server([&](Peer& peer, int) {
    while (const auto request = peer.read()) {
      if (request->op() == proto::OP_GET) continue;
      asked.count_down();
      timeout_has_passed.wait();
      peer.reply({});
    }
  });
  const Client client = Client::connect(server.address(), {.timeout = kBrief}).value();
  auto counted = std::async(std::launch::async, [&] { return client.count(); });
  auto compacted = std::async(std::launch::async, [&] { return client.compact(); });
  auto created = std::async(std::launch::async, [&] { return client.create_snapshot("s"); });
  asked.wait();
  EXPECT_EQ(code_of(client.get("k")), ErrorCode::timed_out);
  timeout_has_passed.count_down();
  EXPECT_TRUE(counted.get());
  EXPECT_TRUE(compacted.get());
  EXPECT_TRUE(created.get());
}

TEST(Failures, PipelineFarPastTheSocketBuffersDoesNotDeadlock) {
  // This server reads nothing more while a reply is waiting to be taken.
  MockServer server([](Peer& peer, int) { peer.echo(); });
  const std::string key(60'000, 'k');
  Pipeline pipeline;
  while (pipeline.size() < 1000) pipeline.get(key);
  const Replies replies = Client::connect(server.address()).value().run(pipeline);
  EXPECT_EQ(
      std::ranges::count_if(replies, [&](auto& reply) { return reply && reply->value == key; }),
      1000);
}

TEST(Failures, OtherProtocolsAndMisshapenRepliesAreErrors) {
  MockServer server([](Peer& peer, int) {
    while (const auto request = peer.read()) {
      if (request->op() == proto::OP_GET) {
        peer.write_bytes("HTTP/1.1 400 Bad Request\r\n\r\n");
      } else {
        peer.reply_value("");
      }
    }
  });
  const Client client = Client::connect(server.address()).value();
  EXPECT_EQ(code_of(client.get("k")), ErrorCode::unavailable);
  EXPECT_EQ(code_of(client.exists("k")), ErrorCode::unavailable);
  EXPECT_EQ(code_of(client.get_many({"k"})), ErrorCode::unavailable);
  Batch batch;
  batch.incr("k");
  EXPECT_EQ(code_of(client.apply(batch)), ErrorCode::outcome_unknown);
}

TEST(Failures, ExpectedValueWithoutItsConditionSendsNothing) {
  std::atomic<int> received = 0;
  MockServer server([&](Peer& peer, int) { received += peer.read() ? 1 : 0; });
  const Client client = Client::connect(server.address()).value();
  const SetOptions mistakes[] = {{.expected = "old"},
                                 {.condition = SetOptions::If::present, .expected = "old"}};
  for (const SetOptions& options : mistakes) {
    EXPECT_EQ(code_of(client.set("k", "v", options)), ErrorCode::invalid_argument);
    EXPECT_EQ(code_of(client.set_async("k", "v", options).get()), ErrorCode::invalid_argument);
    Batch batch;
    batch.del("other");
    batch.set("k", "v", options);
    EXPECT_EQ(code_of(client.apply(batch)), ErrorCode::invalid_argument);
  }
  server.kill();
  EXPECT_EQ(received, 0);
}

TEST(Failures, CutScanEndsWithItsError) {
  MockServer server([](Peer& peer, int) {
    proto::Response page;
    page.set_cursor(7);
    peer.read();
    peer.reply(page);
    page.add_keys("only");
    peer.read();
    peer.reply(page);
  });
  std::vector<Result<Entry>> seen;
  for (const auto& entry : Client::connect(server.address()).value().scan()) seen.push_back(entry);
  ASSERT_EQ(seen.size(), 2);
  EXPECT_EQ(seen[0].value().key, "only");
  EXPECT_EQ(code_of(seen[1]), ErrorCode::unavailable);
}

TEST(Failures, ServerThatCannotExportIsScanned) {
  MockServer server([](Peer& peer, int) {
    while (const auto request = peer.read()) {
      proto::Response page;
      page.add_keys("key");
      page.add_values("value");
      page.add_expiries_ms(0);
      if (request->op() != proto::OP_SCAN || !request->with_values())
        proto::set_error(page, {ErrorCode::unsupported, "unknown request"});
      peer.reply(page);
    }
  });
  const Client client = Client::connect(server.address()).value();
  std::vector<Result<Entry>> seen;
  for (const auto& entry : client.scan({.with_collections = true})) seen.push_back(entry);
  ASSERT_EQ(seen.size(), 1);
  EXPECT_EQ(seen[0].value().value, "value");
  EXPECT_EQ(seen[0].value().type, KeyType::string);
}

TEST(Failures, PullThatEndsEarlyIsAnError) {
  MockServer server([](Peer& peer, int) {
    proto::Response begun;
    begun.set_number(10);
    peer.read();
    peer.reply(begun);
    peer.read();
    peer.reply_value("12345");
    peer.echo();
  });
  const auto pulled = Client::connect(server.address()).value().pull_snapshot("s", [](auto, auto) {
    return Result<>();
  });
  EXPECT_EQ(code_of(pulled), ErrorCode::unavailable);
}

TEST(Failures, WritingToAClosedSocketRaisesNoSignal) {
  std::signal(SIGPIPE, SIG_DFL);
  MockServer server([](Peer&, int) {});
  const Address address = parse_addresses(server.address()).value()[0];
  auto socket = Socket::connect(address, std::nullopt, Deadline::max());
  ::shutdown(socket.value().descriptor(), SHUT_WR);
  EXPECT_EQ(code_of(socket->send("plain")), ErrorCode::unavailable);
  auto session = TlsContext::load({}).value().start(socket->descriptor(), address.host);
  EXPECT_EQ(code_of(session.value().step_handshake()), ErrorCode::unavailable);
}

TEST(Async, ThreadTakesNoOutsideSignalButLetsFaultsThrough) {
  MockServer server([](Peer& peer, int) { peer.echo(); });
  sigset_t blocked;
  Client::connect(server.address()).value().run_async({}, [&](const Replies&) {
    pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
  });
  EXPECT_EQ(sigismember(&blocked, SIGTERM), 1);
  EXPECT_EQ(sigismember(&blocked, SIGSEGV), 0);
}

TEST(Async, LastCopyWaitsForItsCalls) {
  MockServer server([](Peer& peer, int) { peer.echo(); });
  std::string order;
  {
    const Client client = Client::connect(server.address()).value();
    for (const char* key : {"a", "", "b", "c"}) {
      Pipeline pipeline;
      if (*key != '\0') pipeline.get(key);
      client.run_async(pipeline, [&](const Replies& replies) {
        order += replies.empty() ? "-" : replies[0].value().value;
      });
    }
  }
  EXPECT_EQ(order, "a-bc");
}

TEST(Async, CallbackMayUseAndOutliveTheClient) {
  MockServer server([](Peer& peer, int) { peer.echo(); });
  std::latch others_gone(1);
  const auto value = std::make_shared<std::promise<std::optional<std::string>>>();
  {
    std::optional<Client> client = Client::connect(server.address()).value();
    client->run_async({}, [client, value, &others_gone](const Replies&) mutable {
      others_gone.wait();
      const auto got = client->get("k");
      client.reset();
      value->set_value(got.value());
    });
  }
  others_gone.count_down();
  EXPECT_EQ(value->get_future().get(), "k");
}

}  // namespace
}  // namespace oneseek::client
