#include "storage/snapshot/catalog.h"

#include <thread>

#include "storage/engine.h"
#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

class CatalogTest : public SnapshotFixture {
 protected:
  void reopen() {
    catalog_.reset();
    catalog_ = must(Catalog::open(engine_->options()));
  }

  /// A snapshot in which every key has the value `version`.
  std::string file_of(const std::string& version) {
    build({{"a", version}, {"b", version}});
    return file_contents(path_);
  }

  Result<SnapshotInfo> push(const std::string& name, std::string_view bytes) {
    return catalog_->upload(name).and_then([&](const auto& upload) {
      must(upload->append(bytes.substr(0, bytes.size() / 2)));
      must(upload->append(bytes.substr(bytes.size() / 2)));
      return upload->commit();
    });
  }

  std::string version_of(const std::string& name) {
    return pairs_of(must(catalog_->find(name))->read()).at("a");
  }

  std::string store_ = folder_ + "/store";
  std::string snapshots_ = store_ + "/snapshots";
  std::unique_ptr<Engine> engine_ = must(Engine::open({.folder = store_}));
  std::unique_ptr<Catalog> catalog_ = must(Catalog::open(engine_->options()));
};

TEST_F(CatalogTest, KeepsTwoVersionsAndRollbackExchangesThem) {
  EXPECT_FALSE(must(push("t", file_of("1"))).has_previous);
  EXPECT_EQ(code_of(catalog_->rollback("t")), ErrorCode::invalid_argument);
  must(push("t", file_of("2")));
  EXPECT_TRUE(must(push("t", file_of("3"))).has_previous);
  EXPECT_THAT(files_in(snapshots_), SizeIs(2));
  for (const char* expected : {"2", "3", "2"}) {
    must(catalog_->rollback("t"));
    EXPECT_EQ(version_of("t"), expected);
    reopen();
    EXPECT_EQ(version_of("t"), expected);
  }
}

TEST_F(CatalogTest, DeleteTakesBothVersionsButNotFromAReader) {
  must(push("t", file_of("1")));
  must(push("t", file_of("2")));
  const auto held = must(catalog_->find("t"));
  must(catalog_->remove("t"));
  EXPECT_THAT(files_in(snapshots_), IsEmpty());
  EXPECT_EQ(code_of(catalog_->find("t")), ErrorCode::not_found);
  EXPECT_EQ(code_of(catalog_->remove("t")), ErrorCode::not_found);
  EXPECT_EQ(pairs_of(held->read()).at("a"), "2");
}

TEST_F(CatalogTest, ANameIsNeverAPath) {
  for (const std::string& name : std::vector<std::string>{"", ".", "..", "../x", "a/b", "/a", "a~1",
                                                          std::string("a\0b", 3)}) {
    EXPECT_EQ(code_of(catalog_->upload(name)), ErrorCode::invalid_argument);
    EXPECT_EQ(code_of(catalog_->create(name, *engine_)), ErrorCode::invalid_argument);
    EXPECT_EQ(code_of(catalog_->find(name)), ErrorCode::invalid_argument);
  }
  EXPECT_EQ(code_of(catalog_->upload(std::string(129, 'n'))), ErrorCode::limit_exceeded);
  must(push("2025-01-31T10:00.tmp", file_of("1")));
  reopen();
  EXPECT_EQ(version_of("2025-01-31T10:00.tmp"), "1");
}

TEST_F(CatalogTest, ABrokenUploadChangesNothingAndLeavesNothing) {
  must(push("t", file_of("1")));
  const auto before = files_in(snapshots_);
  std::string bytes = file_of("changed");
  EXPECT_EQ(code_of(push("t", "")), ErrorCode::damaged);
  EXPECT_EQ(code_of(push("t", bytes.substr(0, bytes.size() - 1))), ErrorCode::damaged);
  bytes[bytes.find("changed")] = 'C';
  EXPECT_EQ(code_of(push("t", bytes)), ErrorCode::damaged);
  must(must(catalog_->upload("t"))->append("dropped"));
  EXPECT_EQ(files_in(snapshots_), before);
  EXPECT_EQ(version_of("t"), "1");
}

TEST_F(CatalogTest, OpeningFinishesWhatACrashInterrupted) {
  for (const char* name :
       {"gone~1~0.snapshot", "gone~2~0.deleted", "incoming-1.tmp", "t~8~0.snapshot",
        "t~9~0.snapshot", "t~10~0.snapshot", "again~3~0.snapshot", "again~4~0.deleted",
        "again~5~0.snapshot", "notes.txt"}) {
    overwrite_file(snapshots_ + "/" + name, file_of(name));
  }
  reopen();
  EXPECT_THAT(files_in(snapshots_),
              ElementsAre("again~5~0.snapshot", "notes.txt", "t~10~0.snapshot", "t~9~0.snapshot"));
  EXPECT_EQ(version_of("t"), "t~10~0.snapshot");
  EXPECT_FALSE(catalog_->list().front().has_previous);
}

TEST_F(CatalogTest, ADamagedVersionCanBeLeftButNotReturnedTo) {
  must(push("t", file_of("1")));
  must(push("t", file_of("2")));
  flip_byte(snapshots_ + "/" + files_in(snapshots_).back(), 0);
  reopen();
  EXPECT_EQ(code_of(catalog_->find("t")), ErrorCode::damaged);
  EXPECT_NE(catalog_->list().front().damage, "");
  must(catalog_->rollback("t"));
  EXPECT_EQ(code_of(catalog_->rollback("t")), ErrorCode::damaged);
  EXPECT_EQ(version_of("t"), "1");
}

TEST_F(CatalogTest, RestoresWhatItCreatedButNeitherFingerprintsNorDamage) {
  must(push("t", file_of("first")));
  must(catalog_->restore("t", *engine_, true));
  EXPECT_EQ(must(catalog_->create("backup", *engine_)).keys, 2U);
  must(push("t", file_of("second")));
  EXPECT_EQ(code_of(catalog_->restore("t", *engine_, true)), ErrorCode::not_empty);
  must(catalog_->restore("t", *engine_, false));
  must(catalog_->remove("t"));

  const std::string backup = snapshots_ + "/" + files_in(snapshots_).front();
  flip_byte(backup, file_contents(backup).find("first"));
  EXPECT_EQ(code_of(catalog_->restore("backup", *engine_, false)), ErrorCode::damaged);
  build({{"a", ""}}, {.fingerprint_bits = 8});
  EXPECT_EQ(must(push("set", file_contents(path_))).fingerprint_bits, 8U);
  EXPECT_EQ(code_of(catalog_->restore("set", *engine_, false)), ErrorCode::invalid_argument);
  EXPECT_EQ(pairs_of(engine_->read()).at("a"), "second");
}

TEST_F(CatalogTest, ReadersSeeOneWholeVersionThroughPushesAndRollbacks) {
  const std::array files = {file_of("1"), file_of("2")};
  must(push("t", files[0]));
  const std::jthread reader([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      const Pairs pairs = pairs_of(must(catalog_->find("t"))->read());
      ASSERT_EQ(pairs.at("a"), pairs.at("b"));
    }
  });
  for (int i = 0; i < 50; ++i) {
    must(push("t", files[1]));
    must(catalog_->rollback("t"));
  }
  EXPECT_EQ(version_of("t"), "1");
}

}  // namespace
}  // namespace oneseek::storage
