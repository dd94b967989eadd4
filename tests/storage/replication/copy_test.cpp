#include "tests/storage/replication/replica_fixture.h"

namespace oneseek::storage {
namespace {

class CopyTest : public ReplicaFixture {
 protected:
  void SetUp() override {
    ReplicaFixture::SetUp();
    promote(replica);
    put(replica, "own");
    must(replica.engine->compact());
    follow(replica);
    own = contents(replica);
  }
  size_t count_tables() const {
    return std::ranges::count_if(replica.disk.image(),
                                 [](const auto& file) { return file.first.ends_with(".table"); });
  }

  simulation::Contents own;
};

TEST_F(CopyTest, WritesGoOnMeanwhileAndTheOldDataStaysUntilItIsWhole) {
  put_many(primary, 100);
  Link link = connect(primary, replica);
  must(link.send());
  ASSERT_TRUE(link.feed->is_copying());
  while (link.feed->is_copying()) {
    must(link.deliver());
    EXPECT_TRUE(contents(replica) == own);
    put_many(primary, 5);
    must(primary.engine->compact());
    must(link.send());
  }
  must(link.catch_up());
  EXPECT_EQ(link.copies, 1);
  EXPECT_TRUE(contents(replica) == contents(primary));
}

TEST_F(CopyTest, OneThatIsCutShortLeavesNoFile) {
  put_many(primary, 100);
  Link link = connect(primary, replica);
  for (int frames = 0; frames < 3; ++frames) must(link.send());
  must(link.deliver());
  ASSERT_GT(count_tables(), 1);
  link.intake.reset();
  EXPECT_EQ(count_tables(), 1);
}

TEST_F(CopyTest, ADamagedTableIsNeverApplied) {
  put(primary, "small");
  put(primary, "large", std::string(2100, 'x'));
  for (size_t at = 0, size_bytes = 1; at < size_bytes; at += 5) {
    Link link = connect(primary, replica);
    must(link.send());
    must(link.deliver());
    must(link.send());
    std::string_view frames = link.to_replica;
    std::string table(must(take_frame(frames, kMaxPayloadBytes))->payload);
    size_bytes = table.size();
    ++table[at];
    link.to_replica.clear();
    append_frame(link.to_replica, FrameKind::table, table);
    EXPECT_FALSE(link.deliver()) << at;
    EXPECT_TRUE(contents(replica) == own) << at;
    EXPECT_EQ(count_tables(), 1) << at;
  }
}

TEST_F(CopyTest, ARestoreArrivesAsANewCopy) {
  put(primary, "kept");
  must(primary.engine->write_snapshot("/store/snapshots/saved"));
  put(primary, "dropped");
  Link link = catch_up(primary, replica);
  must(primary.engine->restore("/store/snapshots/saved", false));
  must(link.catch_up());
  EXPECT_EQ(link.copies, 2);
  EXPECT_THAT(contents(replica), testing::ElementsAre(testing::Key("kept")));
}

TEST_F(CopyTest, APrimaryWithAnEmptyFolderWipesNoReplicaUntilThatIsToldToFollowAgain) {
  put(primary, "precious");
  catch_up(primary, replica);
  restart(replica);
  Node empty(4);
  must(empty.open());
  EXPECT_EQ(Link::open(*empty.engine, *replica.engine).error().code, ErrorCode::not_empty);
  EXPECT_TRUE(contents(replica).contains("precious"));
  follow(replica);
  catch_up(empty, replica);
}

TEST_F(CopyTest, AReplicaFeedsNobody) {
  catch_up(primary, replica);
  EXPECT_THAT(Link::open(*replica.engine, *other.engine).error().message,
              testing::HasSubstr("is a replica itself"));
}

}  // namespace
}  // namespace oneseek::storage
