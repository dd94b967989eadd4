#include "storage/check/repair.h"

#include <set>

#include "storage/check/store_files.h"
#include "storage/check/verify.h"
#include "storage/engine.h"
#include "storage/snapshot/catalog.h"
#include "storage/table/layout.h"
#include "tests/storage/snapshot/snapshot_fixture.h"

namespace oneseek::storage {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class RepairTest : public SnapshotFixture {
 protected:
  std::unique_ptr<Engine> open(const std::string& folder) {
    return must(Engine::open({.folder = folder,
                              .memory_bytes = 4 << 20,
                              .background_threads = false,
                              .random = &random_}));
  }

  /// Leaves the writes in a log, and moves those of the call before into a table. An empty value
  /// deletes its key.
  void write(const Pairs& pairs) {
    const auto engine = open(store_);
    size_t count = 0;
    for (const auto& [key, value] : pairs) {
      Transaction transaction = engine->begin();
      must(value.empty() ? transaction.erase(key) : transaction.put(key, value));
      const Ticket ticket = transaction.commit();
      if (++count % 10 == 0) must(engine->wait(ticket));
      expected_[key] = value;
      if (value.empty()) expected_.erase(key);
    }
  }

  /// Two tables and a log, each of which overwrites and deletes keys of the one before.
  void write_three_layers() {
    Pairs oldest = numbered_pairs(60, "oldest");
    oldest["large"] = std::string(2100, 'L');
    write(oldest);
    Pairs middle = numbered_pairs(24, "middle");
    middle["key:30"] = "";
    write(middle);
    Pairs newest = numbered_pairs(14, "newest");
    newest["key:20"] = "";
    write(newest);
    ASSERT_EQ(listed().tables.size(), 2U);
  }

  StoreFiles listed() { return must(StoreFiles::find(system_file_system(), store_)); }
  std::vector<std::string> damage() {
    return must(verify_store(system_file_system(), store_)).damage;
  }

  RepairReport repair() {
    std::filesystem::remove_all(copy_);
    doubts_.clear();
    RepairReport report = must(repair_store(
        {.from = store_,
         .to = copy_,
         .on_doubt = [&](const DoubtfulKey& named) { doubts_.emplace(named.key, named.doubt); },
         .random = &random_}));
    EXPECT_THAT(must(verify_store(system_file_system(), copy_)).damage, IsEmpty());
    saved_ = pairs_of(open(copy_)->read());
    EXPECT_EQ(report.keys, saved_.size());
    if (report.complete) {
      EXPECT_EQ(saved_, expected_);
    }
    return report;
  }

  /// The keys that the copy lacks, has with another value, or should not have.
  std::set<std::string> wrong_keys() const {
    std::vector<Pairs::value_type> differing;
    std::ranges::set_symmetric_difference(saved_, expected_, std::back_inserter(differing));
    std::set<std::string> keys;
    for (const auto& [key, value] : differing) keys.insert(key);
    return keys;
  }

  void expect_every_stale_key_named() {
    for (const std::string& key : wrong_keys()) {
      EXPECT_TRUE(!saved_.contains(key) || doubts_.contains(key)) << key;
    }
  }

  Pairs folder_content() const {
    Pairs files;
    for (const auto& entry : std::filesystem::recursive_directory_iterator(store_)) {
      if (entry.is_regular_file()) files[entry.path()] = file_contents(entry.path());
    }
    return files;
  }

  std::string file_with(const std::string& text) const {
    for (const auto& [path, content] : folder_content()) {
      if (content.find(text) != std::string::npos) return path;
    }
    throw std::runtime_error("no file holds " + text);
  }

  void spoil(const std::string& text) const {
    const std::string path = file_with(text);
    flip_byte(path, file_contents(path).find(text) + text.size() - 1);
  }

  std::string store_ = folder_ + "/store";
  std::string copy_ = folder_ + "/copy";
  Pairs expected_;
  Pairs saved_;
  std::map<std::string, Doubt, std::less<>> doubts_;
};

TEST_F(RepairTest, ASoundStoreIsCopiedWholeAndLeftAlone) {
  write({});
  EXPECT_TRUE(repair().complete);
  write_three_layers();
  const Pairs before = folder_content();
  EXPECT_THAT(damage(), IsEmpty());
  const RepairReport report = repair();
  EXPECT_TRUE(report.complete);
  EXPECT_THAT(report.findings, IsEmpty());
  EXPECT_EQ(folder_content(), before);
}

TEST_F(RepairTest, RefusesARunningStoreAFolderInUseAndWhatIsNoStore) {
  write({{"a", "1"}});
  EXPECT_EQ(code_of(repair_store({.from = store_, .to = folder_})), ErrorCode::invalid_argument);
  EXPECT_EQ(code_of(verify_store(system_file_system(), folder_)), ErrorCode::invalid_argument);
  const auto running = open(store_);
  EXPECT_EQ(code_of(verify_store(system_file_system(), store_)), ErrorCode::unavailable);
  EXPECT_EQ(code_of(repair_store({.from = store_, .to = copy_})), ErrorCode::unavailable);
}

TEST_F(RepairTest, VerifyNamesTheFileOfEveryChangedByteAndEveryCut) {
  write({{"a", "1"}, {"b", "2"}});
  write({{"a", ""}, {"c", "3"}});
  build({{"d", "4"}});
  std::filesystem::create_directory(store_ + "/snapshots");
  std::filesystem::copy(path_, store_ + "/snapshots/s~1~0.snapshot");
  for (const auto& [path, content] : folder_content()) {
    if (path.ends_with("reserve")) continue;  // It only holds disk space.
    for (size_t offset = 0; offset < content.size(); ++offset) {
      flip_byte(path, offset);
      ASSERT_THAT(damage(), ElementsAre(HasSubstr(path))) << offset;
      overwrite_file(path, content.substr(0, offset));
      ASSERT_THAT(damage(), ElementsAre(HasSubstr(path))) << offset;
      overwrite_file(path, content);
    }
  }
}

TEST_F(RepairTest, AChangedByteInATableOrLogCostsAtMostOneKeyAndIsNeverSilent) {
  write_three_layers();
  for (const std::string& path :
       {file_with("oldest5"), file_with("middle5"), file_with("newest5")}) {
    const size_t size_bytes = file_contents(path).size();
    for (size_t offset = 0; offset < size_bytes; offset += 1 + random_.next() % (size_bytes / 30)) {
      SCOPED_TRACE(path + " at " + std::to_string(offset));
      flip_byte(path, offset);
      EXPECT_THAT(repair().findings, Contains(HasSubstr(path)));
      EXPECT_LE(wrong_keys().size(), 1U);
      if (path.ends_with(".table")) expect_every_stale_key_named();
      flip_byte(path, offset);
    }
  }
}

TEST_F(RepairTest, NamesTheKeyWhoseOlderValueShowsThrough) {
  write_three_layers();
  spoil("middle17");
  spoil("newest9");
  spoil("LLLL");
  EXPECT_FALSE(repair().complete);
  EXPECT_THAT(wrong_keys(), ElementsAre("key:17", "key:9", "large"));
  EXPECT_EQ(saved_["key:17"], "oldest17");
  EXPECT_EQ(doubts_,
            (decltype(doubts_){
                {"key:17", Doubt::stale}, {"key:9", Doubt::write_lost}, {"large", Doubt::lost}}));
}

TEST_F(RepairTest, ADamagedIndexLosesNothing) {
  write(numbered_pairs(15000));
  write({{"a", "1"}});
  const std::string path = listed().tables.at(0).path;
  const std::string content = file_contents(path);
  const size_t summary_at = content.size() - load<uint32_t>(&content[content.size() - 8]);
  flip_byte(path, load<Summary>(&content[summary_at]).sample_offset - 100);
  const RepairReport report = repair();
  EXPECT_TRUE(report.complete);
  EXPECT_THAT(report.findings, ElementsAre(HasSubstr("index")));
}

TEST_F(RepairTest, ACutOrMissingFileLosesOnlyWhatIsGone) {
  write_three_layers();
  for (const char* layer : {"middle", "newest"}) {
    const std::string path = file_with(std::string(layer) + "5");
    const std::string content = file_contents(path);
    overwrite_file(path, content.substr(0, content.rfind(layer)));
    EXPECT_FALSE(repair().complete);
    EXPECT_LE(wrong_keys().size(), 2U);

    std::filesystem::remove(path);
    EXPECT_THAT(damage(), ElementsAre(path + " is missing"));
    EXPECT_FALSE(repair().complete);
    EXPECT_EQ(saved_["key:59"], "oldest59");
    if (path.ends_with(".table")) expect_every_stale_key_named();
    overwrite_file(path, content);
  }
}

TEST_F(RepairTest, ASoundFileInThePlaceOfAnotherIsALoss) {
  write_three_layers();
  const auto tables = listed().tables;
  const auto logs = listed().logs;
  for (const auto& [path, other] :
       {std::pair(tables[0].path, tables[1].path), std::pair(logs[0], logs[1])}) {
    const std::string content = file_contents(path);
    overwrite_file(path, file_contents(other));
    EXPECT_THAT(damage(), ElementsAre(HasSubstr(path)));
    const RepairReport report = repair();
    EXPECT_FALSE(report.complete);
    EXPECT_THAT(report.findings, Contains(HasSubstr(path)));
    if (path.ends_with(".table")) expect_every_stale_key_named();
    overwrite_file(path, content);
  }
}

TEST_F(RepairTest, WithoutAManifestItGoesByFileNumbersAndSaysSo) {
  write_three_layers();
  flip_byte(manifest_path(store_), 40);
  for (int round = 0; round < 2; ++round) {
    const RepairReport report = repair();
    EXPECT_FALSE(report.complete);
    EXPECT_THAT(report.findings, Contains(HasSubstr(manifest_path(store_))));
    EXPECT_EQ(saved_, expected_);
    EXPECT_TRUE(doubts_.contains("key:17"));
    EXPECT_FALSE(doubts_.contains("key:59"));
    std::filesystem::remove(manifest_path(store_));
  }
}

TEST_F(RepairTest, ATornTailIsNoDamageAndAClearingHolds) {
  write_three_layers();
  {
    const auto engine = open(store_);
    Transaction transaction = engine->begin();
    must(transaction.clear());
    must(transaction.put("after", "clearing"));
    (void)transaction.commit();
  }
  expected_ = {{"after", "clearing"}};
  std::ofstream(file_with("afterclearing"), std::ios::app) << "half of a group";
  const Verification found = must(verify_store(system_file_system(), store_));
  EXPECT_THAT(found.damage, IsEmpty());
  EXPECT_THAT(found.notes, Contains(HasSubstr("15 bytes")));
  EXPECT_TRUE(repair().complete);
}

class RepairOfDatabasesTest : public RepairTest {
 protected:
  /// A table file with databases 0, 4 and 9. Then a log that flushes 9, and first writes to 2.
  void SetUp() override {
    change([](Transaction& transaction) {
      for (const Database database : {0, 4, 9}) {
        transaction.select(database);
        must(transaction.put("key", "in " + std::to_string(database)));
      }
    });
    change([](Transaction& transaction) {
      transaction.select(9);
      must(transaction.clear_database());
      transaction.select(2);
      must(transaction.put("key", "in 2"));
    });
    expected_ = {{"key", "in 0"}, {"2/key", "in 2"}, {"4/key", "in 4"}};
  }

  void change(const std::function<void(Transaction&)>& writes) {
    const auto engine = open(store_);
    Transaction transaction = engine->begin();
    writes(transaction);
    (void)transaction.commit();
  }
};

TEST_F(RepairOfDatabasesTest, EachKeyStaysInItsDatabase) {
  EXPECT_THAT(damage(), IsEmpty());
  EXPECT_TRUE(repair().complete);
  spoil("in 4");
  EXPECT_THAT(damage(), ElementsAre(HasSubstr(".table is damaged")));
  repair();
  EXPECT_THAT(wrong_keys(), ElementsAre("4/key"));
}

TEST_F(RepairOfDatabasesTest, AFileWithNoSummaryStillGivesEveryDatabase) {
  const std::string path = listed().tables.at(0).path;
  flip_byte(path, file_contents(path).size() - 1);
  repair();
  EXPECT_THAT(wrong_keys(), IsEmpty());
}

TEST_F(RepairOfDatabasesTest, KeysWhoseDatabaseIsUnknownGoToAnEmptyOne) {
  const std::string log = file_with("in 2");
  flip_byte(log, file_contents(log).find("keyin 2") - 10);  // In the map that names its space.
  EXPECT_THAT(repair().findings, Contains(HasSubstr("they are now in database 1")));
  EXPECT_EQ(saved_, (Pairs{{"key", "in 0"}, {"1/key", "in 2"}, {"4/key", "in 4"}}));
}

TEST_F(RepairOfDatabasesTest, WithNoMapAtAllEveryKeyIsSaved) {
  change([](Transaction& transaction) { must(transaction.put("later", "write")); });
  std::filesystem::remove(manifest_path(store_));
  EXPECT_THAT(repair().findings, Contains(HasSubstr("not known which database")));
  EXPECT_EQ(saved_, (Pairs{{"key", "in 0"},
                           {"later", "write"},
                           {"1/key", "in 4"},
                           {"2/key", "in 9"},
                           {"3/key", "in 2"}}));
}

TEST_F(RepairTest, AValueThatIsItselfATableAddsNoKeys) {
  build(numbered_pairs(200));
  write({{"file", file_contents(path_)}, {"", "empty"}});
  write({{"a", "1"}});
  const std::string path = listed().tables.at(0).path;
  flip_byte(path, file_contents(path).size() - 1);
  repair();
  EXPECT_THAT(wrong_keys(), IsEmpty());
}

TEST_F(RepairTest, APartOfANamedSnapshotNeverPassesForTheWhole) {
  write({});
  std::filesystem::create_directory(store_ + "/snapshots");
  build(numbered_pairs(5, "previous"));
  std::filesystem::copy(path_, store_ + "/snapshots/s~1~0.snapshot");
  build(numbered_pairs(300, "current"));
  std::filesystem::copy(path_, store_ + "/snapshots/s~2~0.snapshot");
  spoil("current250");

  const RepairReport report = repair();
  EXPECT_FALSE(report.complete);
  EXPECT_THAT(report.findings, ElementsAre(HasSubstr("s now means its previous version")));
  const auto catalog = must(Catalog::open({.folder = copy_}));
  EXPECT_EQ(pairs_of(must(catalog->find("s"))->read()), numbered_pairs(5, "previous"));
  EXPECT_EQ(must(catalog->find("s.salvaged-2"))->keys(), 299U);
}

}  // namespace
}  // namespace oneseek::storage
