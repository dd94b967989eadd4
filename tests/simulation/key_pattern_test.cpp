#include <fmt/format.h>
#include <gtest/gtest.h>

#include "storage/format/bytes.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

constexpr uint64_t kPatternKeys = 20'000;
using Keys = std::vector<std::string>;

/// Counted work, which unlike time is the same on every run.
struct Cost {
  double longest_chain = 0;
  double slots_per_record = 0;
  double draws_per_block = 0;
  double draws_per_bucket = 0;
  double reads_per_hit = 0;
  double false_positive_rate = 0;
  double bytes_written_per_key = 0;
};

double per(uint64_t amount, uint64_t count) {
  return static_cast<double>(amount) / static_cast<double>(count);
}

/// All have 16 bytes, so that their records take equal room.
template <typename Make>
Keys make_keys(Make make) {
  Keys keys;
  for (uint64_t i = 0; i < kPatternKeys; ++i) keys.push_back(make(i));
  return keys;
}

std::string two_words(uint64_t first, uint64_t second) {
  return std::string(storage::bytes_of(&first)).append(storage::bytes_of(&second));
}

Keys random_keys() {
  storage::SeededRandom random(99);
  return make_keys([&](uint64_t) { return two_words(random.next(), random.next()); });
}

/// Every one has the same seed, and so the same scan order.
class MeteredStore {
 public:
  MeteredStore() {
    store_.options.memory_bytes = 512 << 10;
    EXPECT_TRUE(store_.open());
  }

  void write(std::span<const std::string> keys, bool erase = false) {
    for (size_t done = 0; done < keys.size(); done += 500) {
      storage::Transaction batch = store_.engine->begin();
      for (const std::string& key : keys.subspan(done, 500)) {
        ASSERT_TRUE((erase ? batch.erase(key) : batch.put(key, "value")).value());
      }
      ASSERT_TRUE(store_.engine->wait(batch.commit()));
      longest_chain_ = std::max(longest_chain_, store_.engine->stats().chains.longest_chain);
    }
  }

  [[nodiscard]] Keys in_scan_order() const {
    Keys keys;
    EXPECT_TRUE(store_.engine->read().scan(0, storage::Fetch::size_only, [&](auto key, auto) {
      keys.emplace_back(key);
      return true;
    }));
    return keys;
  }

  [[nodiscard]] Cost cost(std::span<const std::string> present) const {
    storage::Engine& engine = *store_.engine;
    EXPECT_TRUE(engine.compact());
    const storage::Stats built = engine.stats();
    storage::Reader reader = engine.read();
    for (const std::string& key : present) EXPECT_TRUE(reader.contains(key).value());
    const storage::Stats hit = engine.stats();
    // Only absent keys that fall among the present ones reach a filter, so there are many.
    for (uint64_t i = 0; i < 5 * kPatternKeys; ++i) {
      EXPECT_FALSE(reader.contains(present[i % present.size()] + std::to_string(i)).value());
    }
    const storage::Stats missed = engine.stats();
    const storage::TableStats& tables = built.tables;
    return {static_cast<double>(longest_chain_),
            per(tables.sum_of_squares, tables.records),
            per(tables.block_draws, tables.blocks),
            per(tables.bucket_draws, tables.buckets - tables.empty_buckets),
            per(hit.table_reads - built.table_reads, present.size()),
            per(missed.table_reads - hit.table_reads, missed.filter_checks - hit.filter_checks),
            per(built.table_bytes_written, kPatternKeys)};
  }

 private:
  SimulatedStore store_;
  uint64_t longest_chain_ = 0;
};

/// Writes all of `keys`, and then deletes the first `erased`.
Cost cost_of(const Keys& keys, size_t erased = 0) {
  MeteredStore store;
  store.write(keys);
  store.write(std::span(keys).first(erased), true);
  return store.cost(std::span(keys).subspan(erased));
}

void expect_about_the_same(const Cost& cost, const Cost& random) {
  EXPECT_LE(cost.longest_chain, 2 * random.longest_chain);
  EXPECT_LE(cost.slots_per_record, 1.15 * random.slots_per_record);
  EXPECT_LE(cost.draws_per_block, 2);
  EXPECT_LE(cost.draws_per_bucket, 1.15 * random.draws_per_bucket);
  EXPECT_EQ(cost.reads_per_hit, 1);
  EXPECT_LE(cost.false_positive_rate, 0.02);
  EXPECT_LE(cost.bytes_written_per_key, 1.5 * random.bytes_written_per_key);
}

Keys random_keys_in_scan_order() {
  MeteredStore store;
  store.write(random_keys());
  return store.in_scan_order();
}

TEST(KeyPatterns, PatternedKeysCostAboutWhatRandomKeysCost) {
  const Cost random = cost_of(random_keys());
  for (const Keys& keys : {
           make_keys([](uint64_t i) { return fmt::format("user:{:011}", i); }),
           make_keys([](uint64_t i) { return fmt::format("{:016b}", i); }),
           make_keys([](uint64_t i) { return two_words(i << 40, 0); }),
           make_keys([](uint64_t i) { return two_words(i, ~i); }),
       }) {
    SCOPED_TRACE(testing::PrintToString(keys.back()));
    expect_about_the_same(cost_of(keys), random);
  }
}

TEST(KeyPatterns, InsertingInScanOrderCostsAboutWhatARandomOrderCosts) {
  expect_about_the_same(cost_of(random_keys_in_scan_order()), cost_of(random_keys()));
}

TEST(KeyPatterns, DeletingInScanOrderCostsAboutWhatARandomOrderCosts) {
  constexpr size_t kErased = kPatternKeys * 9 / 10;
  const Cost random = cost_of(random_keys(), kErased);
  Keys keys = random_keys_in_scan_order();
  expect_about_the_same(cost_of(keys, kErased), random);
  // With the middle gone, one block spans two distant clusters of positions.
  std::ranges::rotate(keys, keys.begin() + kPatternKeys / 20);
  expect_about_the_same(cost_of(keys, kErased), random);
}

}  // namespace
}  // namespace oneseek::simulation
