#include "tests/storage/replication/replica_fixture.h"

namespace oneseek::storage {
namespace {

class ResumeTest : public ReplicaFixture {
 protected:
  void SetUp() override {
    ReplicaFixture::SetUp();
    put(primary, "old");
    ASSERT_EQ(catch_up(primary, replica).copies, 1);
    ASSERT_EQ(catch_up(primary, other).copies, 1);
  }
};

TEST_F(ResumeTest, ABrokenLinkResumesFromTheBacklog) {
  put_many(primary, 200);
  ASSERT_GT(primary.engine->stats().backlog_bytes, 100'000);
  EXPECT_EQ(catch_up(primary, replica).copies, 0);
}

TEST_F(ResumeTest, ARestartOfEitherSideNeedsNoCopy) {
  for (Node* node : {&primary, &replica, &primary}) {
    put_many(primary, 60);
    restart(*node);
    put(primary, "after");
    EXPECT_EQ(catch_up(primary, replica).copies, 0);
  }
}

TEST_F(ResumeTest, TheBacklogOfEverysecIsWholeAfterAPowerCut) {
  primary.options.sync = SyncMode::everysec;
  for (int round = 0; round < 10; ++round) {
    restart(primary);
    put_many(primary, 60);
    restart(primary);
    EXPECT_EQ(catch_up(primary, replica).copies, 0);
  }
}

TEST_F(ResumeTest, AFailoverNeedsNoCopyForTheOtherReplicaOrTheOldPrimary) {
  put_many(primary, 60);
  catch_up(primary, replica);
  promote(replica);
  put(replica, "new");
  for (Node* node : {&other, &primary}) {
    follow(*node);
    EXPECT_EQ(catch_up(replica, *node).copies, 0);
  }
}

TEST_F(ResumeTest, AnOldPrimaryWithWritesOfItsOwnGetsACopy) {
  put(primary, "lost");
  promote(replica);
  put(replica, "new");
  follow(primary);
  EXPECT_EQ(catch_up(replica, primary).copies, 1);
  EXPECT_FALSE(contents(primary).contains("lost"));
}

TEST_F(ResumeTest, ItResumesInTheMiddleOfAGroupOfTheNewPrimary) {
  put(primary, "first");
  catch_up(primary, other);
  put(primary, "second");
  // The replica syncs both writes as one group.
  catch_up(primary, replica);
  promote(replica);
  follow(other);
  EXPECT_EQ(catch_up(replica, other).copies, 0);
  EXPECT_EQ(other.engine->progress().durable, replica.engine->progress().durable);
}

TEST_F(ResumeTest, AReplicaWhoseLogHasFailedCanAcknowledgeBeforeItGetsAWrite) {
  Link link = catch_up(primary, replica);
  // The first pulse brings a sync of its own.
  put(primary, "old");
  must(link.catch_up());
  put(primary, "new");
  must(link.send());
  must(link.deliver());
  replica.disk.schedule({.steps = 1});
  ASSERT_FALSE(link.acknowledge());

  link = connect(primary, replica);
  must(link.send());
  must(link.deliver());
  EXPECT_TRUE(link.acknowledge());
  must(link.catch_up());
  EXPECT_EQ(link.copies, 0);
  EXPECT_TRUE(contents(replica).contains("new"));
}

TEST_F(ResumeTest, NothingIsAppliedAfterAPromotion) {
  Link link = catch_up(primary, replica);
  put(primary, "late");
  must(link.send());
  promote(replica);
  EXPECT_FALSE(link.deliver());
  EXPECT_FALSE(contents(replica).contains("late"));
}

TEST_F(ResumeTest, NothingIsAcknowledgedAfterAPromotion) {
  Link link = catch_up(primary, replica);
  put(primary, "late");
  must(link.send());
  must(link.deliver());
  promote(replica);
  EXPECT_FALSE(link.acknowledge());
}

TEST_F(ResumeTest, ADamagedGroupIsNeverApplied) {
  const simulation::Contents before = contents(replica);
  {
    Transaction transaction = primary.engine->begin();
    must(transaction.put("one", "1"));
    must(transaction.put("two", "2"));
    must(primary.engine->wait(transaction.commit()));
  }
  for (size_t at = 0, size_bytes = 1; at < size_bytes; ++at) {
    Link link = connect(primary, replica);
    must(link.send());
    must(link.deliver());
    must(link.send());
    std::string_view frames = link.to_replica;
    std::string group(must(take_frame(frames, kMaxPayloadBytes))->payload);
    size_bytes = group.size();
    ++group[at];
    // With a sound frame around it, as if the primary's disk had done it.
    link.to_replica.clear();
    append_frame(link.to_replica, FrameKind::log, group);
    EXPECT_FALSE(link.deliver()) << at;
    EXPECT_TRUE(link.needs_copy) << at;
    EXPECT_TRUE(contents(replica) == before) << at;
  }
  Link link = must(Link::open(*primary.engine, *replica.engine, 1, true));
  must(link.catch_up());
  EXPECT_EQ(link.copies, 1);
  EXPECT_TRUE(contents(replica) == contents(primary));
}

TEST_F(ResumeTest, ADeadReplicaCostsBoundedDiskAndThenGetsACopy) {
  constexpr uint64_t kBacklogBytes = 200'000;
  primary.options.backlog_bytes = kBacklogBytes;
  restart(primary);
  Link dead = catch_up(primary, replica);
  (void)primary.disk.peak_bytes();
  for (int round = 0; round < 100; ++round) {
    put_many(primary, 30);
    primary.idle(1);
  }
  EXPECT_LE(primary.engine->stats().backlog_bytes, kBacklogBytes);
  EXPECT_LT(primary.disk.peak_bytes(), kBacklogBytes + 300'000) << "of 3 MB that were written";
  must(dead.catch_up());
  EXPECT_EQ(dead.copies, 1);
  EXPECT_TRUE(contents(replica) == contents(primary));
}

}  // namespace
}  // namespace oneseek::storage
