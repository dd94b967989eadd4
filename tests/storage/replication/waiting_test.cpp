// What --min-replicas holds back.

#include "tests/storage/replication/replica_fixture.h"

namespace oneseek::storage {
namespace {

class WaitingTest : public ReplicaFixture {
 protected:
  void need(size_t replicas) {
    for (Node* node : {&primary, &replica, &other}) {
      node->options.min_replicas = replicas;
      restart(*node);
    }
  }
  /// Whether a reply that has read the key may be sent now.
  static bool shows(const Node& node, const std::string& key) {
    Reader reader = node.engine->read();
    must(reader.get(key));
    return node.engine->durable(reader.take_ticket()).value_or(false);
  }
};

TEST_F(WaitingTest, AWriteIsDurableOnceAReplicaHasSyncedIt) {
  need(1);
  EXPECT_THAT(primary.put("key", "value").error().message, testing::StartsWith("too few replicas"));
  Link link = catch_up(primary, replica);
  const Ticket ticket = put(primary, "key");
  must(link.send());
  must(link.deliver());
  must(link.deliver_acks());
  EXPECT_FALSE(must(primary.engine->durable(ticket)));
  must(link.catch_up());
  EXPECT_TRUE(must(primary.engine->durable(ticket)));
}

TEST_F(WaitingTest, ASilentReplicaFallsOutOfStep) {
  need(1);
  const Link link = catch_up(primary, replica);
  const Ticket ticket = put(primary, "key");
  primary.clock.advance(ReplicaSet::kInStepMs);
  primary.engine->replicas().tick();
  EXPECT_EQ(primary.engine->durable(ticket).error().code, ErrorCode::outcome_unknown);
  EXPECT_FALSE(primary.engine->check_quorum());
  EXPECT_TRUE(shows(primary, "another"));
}

TEST_F(WaitingTest, TwoLinksOfOneReplicaCountOnce) {
  need(2);
  const Link old = catch_up(primary, replica);
  const Link link = catch_up(primary, replica);
  EXPECT_FALSE(primary.engine->check_quorum());
}

TEST_F(WaitingTest, AnUnconfirmedWriteStaysHiddenThroughARestartAndAFlush) {
  need(1);
  {
    Link link = catch_up(primary, replica);
    put(primary, "confirmed");
    must(link.catch_up());
    put(primary, "unconfirmed");
  }
  primary.close();
  must(primary.open());
  for (int round = 0; round < 2; ++round) {
    EXPECT_TRUE(shows(primary, "confirmed"));
    EXPECT_FALSE(shows(primary, "unconfirmed"));
    must(primary.engine->compact());
  }
  restart(primary);
  EXPECT_FALSE(shows(primary, "unconfirmed"));
  catch_up(primary, replica);
  EXPECT_TRUE(shows(primary, "unconfirmed"));
}

TEST_F(WaitingTest, OneOfTwoNeededReplicasHidesAWriteUntilTheOtherHasIt) {
  need(2);
  Link quick = catch_up(primary, replica);
  Link slow = catch_up(primary, other);
  put(primary, "key");
  must(quick.catch_up());
  EXPECT_FALSE(shows(replica, "key"));
  must(slow.catch_up());
  must(quick.catch_up());
  EXPECT_TRUE(shows(replica, "key"));
}

TEST_F(WaitingTest, AWriteThatACopyHasReplacedIsNeverAcknowledged) {
  need(1);
  Link link = catch_up(primary, replica);
  const Ticket ticket = put(primary, "lost");
  promote(replica);
  follow(primary);
  catch_up(replica, primary);
  EXPECT_EQ(primary.engine->durable(ticket).error().code, ErrorCode::outcome_unknown);
  EXPECT_TRUE(shows(primary, "lost")) << "as absent";
}

TEST_F(WaitingTest, ACopyThatReplacesAFailedLogIsShown) {
  need(1);
  Link link = connect(primary, replica);
  must(link.send());
  replica.disk.schedule({.steps = 1});
  {
    Transaction transaction = replica.engine->begin();
    transaction.act_for_primary();
    must(transaction.put("lost", "value"));
    ASSERT_FALSE(replica.engine->wait(transaction.commit()));
  }
  EXPECT_TRUE(link.catch_up());
  EXPECT_TRUE(shows(replica, "lost")) << "as absent";
}

}  // namespace
}  // namespace oneseek::storage
