#include <gmock/gmock.h>

#include "storage/snapshot/snapshot.h"
#include "tests/storage/engine_fixture.h"

namespace oneseek::storage {
namespace {

class RoleTest : public EngineFixture {
 protected:
  void become(const Role& role) {
    must(transact([&](Transaction& t) { return t.set_role(role); }));
  }
  template <typename Change>
  auto as_primary(Change change) {
    return must(transact([&](Transaction& t) {
      t.act_for_primary();
      return change(t);
    }));
  }
  void stage(Database database, const std::string& key) {
    as_primary([&](Transaction& t) {
      t.select(staged(database));
      return t.put(key, "copied");
    });
  }
  std::string note() { return std::string(engine->read().role().note); }
};

TEST_F(RoleTest, ItIsUndoneAndRecoveredWithItsTransaction) {
  become({true, "first"});
  must(engine->begin().set_role({false, "undone"}));
  EXPECT_TRUE(engine->follows());
  EXPECT_EQ(note(), "first");
  reopen();
  EXPECT_EQ(note(), "first") << "from the log";
  must(engine->compact());
  reopen();
  EXPECT_EQ(note(), "first") << "from the manifest";
  EXPECT_TRUE(engine->follows());
}

TEST_F(RoleTest, AFollowerRefusesAllWritesButThePrimarys) {
  put("key", "old");
  must(engine->write_snapshot(folder / "snapshot"));
  become({true, ""});
  {
    Transaction t = engine->begin();
    for (const Error& error :
         {t.put("key", "new").error(), t.erase("key").error(), t.clear().error(),
          t.clear_database().error(), t.swap_databases(0, 1).error(), t.adopt_staged().error(),
          t.put_page({}, "page").error()}) {
      EXPECT_EQ(error.code, ErrorCode::read_only);
    }
  }
  EXPECT_EQ(engine->restore(folder / "snapshot", false).error().code, ErrorCode::read_only);
  become({false, "promoted"});
  must(engine->restore(folder / "snapshot", false));
  reopen();
  EXPECT_EQ(note(), "promoted");
}

TEST_F(RoleTest, AnExpiredKeyIsHiddenButKeptForThePrimary) {
  become({true, ""});
  for (const char* key : {"kept", "dropped"}) {
    as_primary([&](Transaction& t) { return t.put(key, "1", {.expires_at_ms = 5}); });
  }
  must(engine->compact());
  EXPECT_EQ(get("kept"), std::nullopt);
  EXPECT_EQ(as_primary([](Transaction& t) { return t.increment("kept", 1); }), 2);
  EXPECT_TRUE(as_primary([](Transaction& t) { return t.persist("kept"); }));
  become({false, ""});
  must(engine->compact());
  EXPECT_EQ(get("kept"), "2");
  EXPECT_EQ(engine->stats().tables.records, 1);
}

TEST_F(RoleTest, StagedKeysShowOnlyOnceAdopted) {
  put("old", "value");
  become({true, ""});
  stage(0, "new");
  stage(3, "new");
  must(engine->write_snapshot(folder / "snapshot"));
  EXPECT_EQ(must(Snapshot::open(folder / "snapshot"))->keys(), 1);
  reopen();
  EXPECT_THAT(engine->read().databases(), testing::ElementsAre(0));
  EXPECT_EQ(engine->stats().keys_estimate, 1);
  as_primary([](Transaction& t) { return t.adopt_staged(); });
  EXPECT_THAT(engine->read().databases(), testing::ElementsAre(0, 3));
  EXPECT_EQ(get("old"), std::nullopt);
  EXPECT_EQ(get("new"), "copied");
}

TEST_F(RoleTest, APromotionDropsWhatIsStaged) {
  become({true, ""});
  stage(0, "half");
  become({false, ""});
  must(engine->compact());
  EXPECT_EQ(engine->stats().tables.records, 0);
}

}  // namespace
}  // namespace oneseek::storage
