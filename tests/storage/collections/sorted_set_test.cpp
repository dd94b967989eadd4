#include "storage/collections/sorted_set.h"

#include <cmath>

#include "storage/collections/combination.h"
#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

class SortedSetTest : public CollectionFixture {
 protected:
  using Scores = std::map<std::string, double>;
  using Order = std::vector<std::pair<double, std::string>>;

  double draw_score() {
    constexpr double kScores[]{-HUGE_VAL, -1e300, -2, -0.1, -0.0, 0, 5e-324, 1, 1.5, HUGE_VAL};
    return kScores[below(std::size(kScores))];
  }

  [[nodiscard]] Order order() const {
    Order sorted;
    for (const auto& [member, score] : model) sorted.emplace_back(score, member);
    std::ranges::sort(sorted);
    return sorted;
  }

  void change(int writes, uint64_t percent_puts) {
    Transaction transaction = engine->begin();
    SortedSet set = must(SortedSet::edit(transaction, "key"));
    for (int i = 0; i < writes; ++i) {
      const std::string member = draw_bytes(200);
      if (below(100) < percent_puts) {
        must(set.put(member, model[member] = draw_score(), must(set.score(member))));
      } else if (below(8) != 0 || model.empty()) {
        ASSERT_EQ(must(set.erase(member)), model.erase(member) == 1);
      } else {
        const Order sorted = order();
        const uint64_t first = below(sorted.size());
        const uint64_t count = std::min(below(20), sorted.size() - first);
        must(set.erase_range(first, count));
        for (uint64_t rank = first; rank < first + count; ++rank) model.erase(sorted[rank].second);
      }
    }
    must(set.save());
    (void)transaction.commit();
  }

  void expect_model(std::string_view key) {
    Reader reader = engine->read();
    const SortedSet set = must(SortedSet::read(reader, key));
    Order found;
    must(set.for_each(Load::pairs, [&](std::string_view member, double score) {
      found.emplace_back(score, member);
      return true;
    }));
    ASSERT_EQ(found, order());
    for (uint64_t rank = 0; rank < found.size(); ++rank)
      ASSERT_EQ(must(set.rank(found[rank].second)), rank);
    const double bound = draw_score();
    const auto equal = std::ranges::equal_range(found, bound, {}, &Order::value_type::first);
    EXPECT_EQ(must(set.rank_at_score(bound, SortedSet::Side::before)),
              equal.begin() - found.begin());
    EXPECT_EQ(must(set.rank_at_score(bound, SortedSet::Side::after)), equal.end() - found.begin());
  }

  Scores model;
};

TEST_F(SortedSetTest, OutlastsAChangeOfThePageSize) {
  options.page_bytes = 4096;
  reopen();
  change(40, 100);
  options.page_bytes = 64;
  reopen();
  while (!model.empty()) {
    change(1, 0);
    ASSERT_NO_FATAL_FAILURE(expect_model("key"));
  }
}

TEST_F(SortedSetTest, FollowsAModelAsItGrowsAndShrinks) {
  for (const uint64_t percent_puts : {95, 50, 5, 95, 0}) {
    for (int round = 0; round < 10; ++round) {
      change(1 + 5 * round, percent_puts);
      expect_model("key");
    }
    reopen();
  }
}

TEST_F(SortedSetTest, ItsRowsMakeACopy) {
  change(100, 100);
  {
    Transaction transaction = engine->begin();
    must(SortedSet::kRows.for_each(transaction, "key", [&](Row row) {
      return SortedSet::kRows.add(transaction, "copy", {&row, 1});
    }));
    for (const std::string_view score : {"nan", "", "1x"}) {
      const std::array<std::string_view, 2> words{"member", score};
      EXPECT_FALSE(SortedSet::kRows.add(transaction, "copy", std::array{Row(words)}));
    }
    (void)transaction.commit();
  }
  expect_model("copy");
}

TEST_F(SortedSetTest, ASmallOneIsOneRecordWithEachMemberOnce) {
  Transaction transaction = engine->begin();
  SortedSet set = must(SortedSet::edit(transaction, "key"));
  must(set.put("a", 1, std::nullopt));
  must(set.put("b", -2, std::nullopt));
  must(set.save());
  using namespace std::string_view_literals;
  EXPECT_EQ(must(transaction.get("key", Fetch::stored))->value,
            "\0\2\0\x16"
            "\x12\x3f\xff\xff\xff\xff\xff\xff\xff"
            "b\0"
            "\x12\xbf\xf0\0\0\0\0\0\0"
            "a\0"sv);
}

TEST_F(SortedSetTest, AUnionInManySharesHasEachMemberOnce) {
  change(100, 100);
  Transaction transaction = engine->begin();
  Set set = must(Set::edit(transaction, "set"));
  for (int i = 0; i < 100; ++i) {
    const std::string member = draw_bytes(200);
    if (must(set.put(member, {}))) model[member] += 3;
  }
  must(set.save());

  Combination combination{.operation = Combination::Operation::unite, .members_in_share = 20};
  for (const std::string_view key : {"key", "absent", "set"})
    combination.operands.push_back(must(Operand::read(transaction, key)));
  combination.operands.back().weight = 3;
  Scores found;
  must(combination.for_each(
      [&](std::string_view member, double score) { return found.emplace(member, score).second; },
      [] { return Result<>(); }));
  EXPECT_EQ(found, model);
}

}  // namespace
}  // namespace oneseek::storage
