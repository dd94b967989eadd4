#include "storage/check/collection_check.h"
#include "storage/check/repair.h"
#include "storage/check/store_files.h"
#include "storage/check/verify.h"
#include "storage/collections/transfer.h"
#include "storage/engine.h"
#include "tests/storage/collections/sample_rows.h"
#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

class CheckCollectionsTest : public SnapshotFixture {
 protected:
  static constexpr Database kDatabase = 3;

  std::unique_ptr<Engine> open_store(const std::string& folder) {
    return must(Engine::open({.folder = folder,
                              .sync = SyncMode::everysec,
                              .memory_bytes = 4 << 20,
                              .background_threads = false,
                              .page_bytes = 64,
                              .random = &random_}));
  }

  template <typename Change>
  void change(const Change& apply) {
    Transaction transaction = engine_->begin();
    transaction.select(kDatabase);
    apply(transaction);
    (void)transaction.commit();
  }

  /// A string, and of each type a collection with pages and a small one.
  void SetUp() override {
    engine_ = open_store(store_);
    change([](Transaction& transaction) {
      must(transaction.put("plain", "string"));
      for (const Type type : kCollectionTypes) {
        const std::string name(name_of(type));
        must(import_piece(transaction, {name, sample_rows(type, 30), kNoExpiry, type}));
        must(import_piece(transaction, {"small " + name, sample_rows(type, 1), kNoExpiry, type}));
      }
    });
    whole_ = contents_of(engine_->read());
  }

  static Pairs contents_of(Reader reader) {
    Pairs contents;
    reader.select(kDatabase);
    const auto keep = [&](const Piece& piece) {
      contents[std::string(piece.key)] += piece.value;
      return Result<>();
    };
    EXPECT_EQ(must(export_some(reader, 0, std::nullopt, keep)), 0U);
    return contents;
  }

  static Root root_of(Reader& reader, std::string_view key) {
    return Root::decode(must(reader.get(key, Fetch::stored)).value().value).value();
  }

  /// Ten pages of 16 bytes, of which the fifth is absent.
  void add_paged_string() {
    change([](Transaction& transaction) {
      const PagedStringBody body{160, 16};
      const Root root{CollectionId{1, 2}, 144, 2, bytes_of(&body)};
      must(transaction.put_stored("paged", {root.encode(), kNoExpiry, Type::paged_string}));
      must(transaction.put_page({*root.id, kNamePage}, "paged"));
      for (const uint64_t index : {0, 1, 2, 3, 5, 6, 7, 8, 9})
        must(transaction.put_page({*root.id, {1, index}}, "page of a string"));
    });
    whole_ = contents_of(engine_->read());
  }

  RepairOptions options_for(const std::string& from) {
    std::filesystem::remove_all(copy_);
    doubts_.clear();
    const auto note = [this](const DoubtfulKey& named) {
      EXPECT_TRUE(named.doubt == Doubt::write_lost || named.database == kDatabase);
      doubts_.emplace(named.key, named.doubt);
    };
    return {.from = from, .to = copy_, .on_doubt = note, .random = &random_};
  }

  RepairReport repair_the_store() {
    RepairReport report = must(repair_store(options_for(store_)));
    EXPECT_THAT(must(verify_store(system_file_system(), copy_)).damage, testing::IsEmpty());
    const auto copy = open_store(copy_);
    saved_ = contents_of(copy->read());
    saved_pages_ = copy->stats().page_records;
    EXPECT_EQ(report.keys, saved_.size());
    return report;
  }

  RepairReport repair_the_snapshot() {
    RepairReport report = must(repair_snapshot(options_for(path_)));
    EXPECT_THAT(must(verify_snapshot(system_file_system(), copy_)).damage, testing::IsEmpty());
    saved_ = contents_of(must(Snapshot::open(copy_))->read());
    EXPECT_EQ(report.keys, saved_.size());
    return report;
  }

  /// Damages places all over a file, one at a time.
  template <typename Repair>
  void expect_whole_or_absent(const std::string& path, const Repair& repair) {
    const size_t size_bytes = std::filesystem::file_size(path);
    size_t named = 0;
    for (size_t offset = 0; offset < size_bytes; offset += size_bytes / 40) {
      SCOPED_TRACE(offset);
      flip_byte(path, offset);
      const RepairReport report = repair();
      EXPECT_TRUE(!report.complete || saved_ == whole_);
      for (const auto& [key, value] : saved_) EXPECT_EQ(value, whole_[key]) << key;
      for (const Type type : kCollectionTypes) {
        const std::string name(name_of(type));
        EXPECT_NE(saved_.contains(name), doubts_.contains(name)) << name;
      }
      named += doubts_.size();
      flip_byte(path, offset);
    }
    EXPECT_GT(named, 10U);
  }

  std::string only_table() {
    must(engine_->compact());
    engine_.reset();
    return must(StoreFiles::find(system_file_system(), store_)).tables.at(0).path;
  }

  std::string store_ = scratch_ / "store";
  std::string copy_ = scratch_ / "copy";
  std::unique_ptr<Engine> engine_;
  Pairs whole_;
  Pairs saved_;
  uint64_t saved_pages_ = 0;
  std::map<std::string, Doubt> doubts_;
};

TEST_F(CheckCollectionsTest, SoundOnesAreSavedAsTheyAreAndOrphansAreDropped) {
  add_paged_string();
  must(engine_->compact());
  const uint64_t pages = engine_->stats().page_records;
  change([](Transaction& transaction) {
    must(import_piece(transaction, {"gone", sample_rows(Type::set, 30), kNoExpiry, Type::set}));
    must(transaction.erase("gone"));
  });
  must(engine_->write_snapshot(path_));
  engine_.reset();
  EXPECT_THAT(must(verify_store(system_file_system(), store_)).damage, testing::IsEmpty());
  EXPECT_TRUE(repair_the_store().complete);
  EXPECT_EQ(saved_, whole_);
  EXPECT_EQ(saved_pages_, pages);
  EXPECT_THAT(doubts_, testing::IsEmpty());
  EXPECT_TRUE(repair_the_snapshot().complete);
  EXPECT_EQ(saved_, whole_);
}

TEST_F(CheckCollectionsTest, MissingPageIsFoundThoughEveryChecksumHolds) {
  change([](Transaction& transaction) {
    for (const Type type : kCollectionTypes) {
      const Root root = root_of(transaction, name_of(type));
      for (uint64_t number = 1; number < root.next_page; ++number)
        must(transaction.put_page({*root.id, {number}}, std::nullopt));
    }
  });
  must(engine_->write_snapshot(path_));
  engine_.reset();
  for (const bool store : {true, false}) {
    const Verification found = must(store ? verify_store(system_file_system(), store_)
                                          : verify_snapshot(system_file_system(), path_));
    const RepairReport report = store ? repair_the_store() : repair_the_snapshot();
    EXPECT_FALSE(report.complete);
    EXPECT_EQ(saved_.size(), whole_.size() - kCollectionTypes.size());
    for (const Type type : kCollectionTypes) {
      const std::string name(name_of(type));
      const std::string phrase = std::string("'").append(name).append("' in database 3");
      EXPECT_THAT(found.damage, testing::ElementsAre(testing::HasSubstr(phrase)));
      EXPECT_THAT(report.findings, testing::Contains(testing::HasSubstr(phrase)));
      EXPECT_EQ(doubts_.at(name), Doubt::lost);
    }
  }
}

TEST_F(CheckCollectionsTest, LossOfAnyOnePageIsNoticed) {
  for (const Type type : kCollectionTypes) {
    Reader reader = engine_->read();
    reader.select(kDatabase);
    const Root root = root_of(reader, name_of(type));
    const std::string encoded = root.encode();
    size_t pages = 0;
    for (uint64_t tried = 0; tried < root.next_page * 64; ++tried) {
      const PageId page{*root.id, {tried / 64, tried % 64}};
      if (!must(reader.get_page(page))) continue;
      ++pages;
      Transaction transaction = engine_->begin();
      transaction.select(kDatabase);
      must(transaction.put_page(page, std::nullopt));
      const Record record{.key = name_of(type), .value = encoded, .type = type};
      EXPECT_EQ(code_of(check_collection(transaction, record)), ErrorCode::damaged)
          << name_of(type) << " page " << page.page.number << "." << page.page.index;
    }
    EXPECT_GT(pages, 5U);
  }
}

TEST_F(CheckCollectionsTest, RootOlderThanItsPagesIsDamage) {
  change([](Transaction& transaction) {
    Root older = root_of(transaction, "hash");
    --older.next_page;
    must(transaction.put_stored("hash", {older.encode(), kNoExpiry, Type::hash}));
  });
  engine_.reset();
  EXPECT_THAT(must(verify_store(system_file_system(), store_)).damage,
              testing::ElementsAre(testing::HasSubstr("'hash'")));
}

TEST_F(CheckCollectionsTest, DamagedTableLeavesEachCollectionWholeOrNamed) {
  expect_whole_or_absent(only_table(), [this] { return repair_the_store(); });
}

TEST_F(CheckCollectionsTest, DamagedSnapshotLeavesEachCollectionWholeOrNamed) {
  must(engine_->write_snapshot(path_));
  expect_whole_or_absent(path_, [this] { return repair_the_snapshot(); });
}

TEST_F(CheckCollectionsTest, LostPageOfAStringDoesNotBecomeZeros) {
  add_paged_string();
  const std::string table = only_table();
  flip_byte(table, must(system_file_system().map(table))->bytes().find("page of a string"));
  EXPECT_FALSE(repair_the_store().complete);
  EXPECT_EQ(doubts_, (std::map<std::string, Doubt>{{"paged", Doubt::lost}}));
  whole_.erase("paged");
  EXPECT_EQ(saved_, whole_);
}

TEST_F(CheckCollectionsTest, VerifyMissesNoPageOfAString) {
  add_paged_string();
  change(
      [](Transaction& transaction) { must(transaction.put_page({{1, 2}, {1, 7}}, std::nullopt)); });
  engine_.reset();
  EXPECT_THAT(must(verify_store(system_file_system(), store_)).damage,
              testing::ElementsAre(testing::HasSubstr("the string 'paged'")));
}

TEST_F(CheckCollectionsTest, OlderPageThatShowsThroughNamesItsKey) {
  add_paged_string();
  must(engine_->compact());
  change([](Transaction& transaction) {
    must(transaction.put_page({{1, 2}, {1, 0}}, "the newest bytes"));
  });
  engine_.reset();
  (void)must(open_store(store_)->maintain());
  const std::string table = must(StoreFiles::find(system_file_system(), store_)).tables.at(0).path;
  flip_byte(table, must(system_file_system().map(table))->bytes().find("the newest bytes"));
  EXPECT_FALSE(repair_the_store().complete);
  EXPECT_EQ(doubts_, (std::map<std::string, Doubt>{{"paged", Doubt::stale}}));
  EXPECT_EQ(saved_, whole_);
}

}  // namespace
}  // namespace oneseek::storage
