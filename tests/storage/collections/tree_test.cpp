#include "storage/collections/tree.h"

#include <gmock/gmock.h>

#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

using Pairs = std::vector<std::pair<std::string, std::string>>;

class TreeTest : public CollectionFixture {
 protected:
  /// Runs `work` in one transaction, and then holds a random stretch against the model.
  void change(const std::function<void(Tree&)>& work) {
    Transaction transaction = engine->begin();
    const auto collection = must(Collection::edit(transaction, "key", Type::list));
    Tree tree(*collection);
    std::string_view stored = collection->body();
    ASSERT_TRUE(!collection->existed() || tree.decode(stored));
    work(tree);
    ASSERT_EQ(tree.size(), model.size());
    ASSERT_EQ(visited(tree, 0, UINT64_MAX, Tree::Direction::forward), model);
    if (!model.empty()) {
      const auto first = static_cast<ptrdiff_t>(below(model.size()));
      Pairs backward(model.rend() - first - 1, model.rend());
      backward.resize(std::min<size_t>(backward.size(), 30));
      ASSERT_EQ(visited(tree, first, 30, Tree::Direction::backward), backward);
    }
    std::string body;
    tree.encode(body);
    must(collection->save(body));
    (void)transaction.commit();
  }

  static Pairs visited(const Tree& tree, uint64_t first, uint64_t count,
                       Tree::Direction direction) {
    Pairs pairs;
    must(tree.visit(first, count, direction, Load::pairs, [&](auto key, auto value) {
      pairs.emplace_back(key, value);
      return true;
    }));
    return pairs;
  }

  void erase_range(Tree& tree, uint64_t first, uint64_t count) {
    count = std::min(count, model.size() - first);
    must(tree.erase_range(first, count));
    const auto begin = model.begin() + static_cast<ptrdiff_t>(first);
    model.erase(begin, begin + static_cast<ptrdiff_t>(count));
  }

  void expect_no_page_once_empty() {
    change([&](Tree& tree) { erase_range(tree, 0, model.size()); });
    EXPECT_EQ(count_pages(), 1) << "only the name page";
  }

  Pairs model;
};

TEST_F(TreeTest, WithKeysItFollowsASortedVector) {
  for (int round = 0; round < 80 && !HasFailure(); ++round) {
    change([&](Tree& tree) {
      for (int i = 0; i < 40; ++i) {
        const std::string key = draw_bytes(600);
        const auto at = std::ranges::lower_bound(model, key, {}, &Pairs::value_type::first);
        const bool present = at != model.end() && at->first == key;
        const Tree::Found found = must(tree.find(key));
        ASSERT_EQ(found.rank, at - model.begin());
        ASSERT_EQ(found.value,
                  present ? std::optional<std::string_view>(at->second) : std::nullopt);
        if (below(10) < (round / 20 % 2 == 0 ? 2U : 9U)) {
          ASSERT_EQ(must(tree.erase(key)), present);
          if (present) model.erase(at);
        } else {
          const std::string value = draw_bytes(1000);
          ASSERT_EQ(must(tree.put(key, value)), !present);
          (present ? at : model.emplace(at, key, ""))->second = value;
        }
      }
      if (round % 9 == 8) erase_range(tree, below(model.size() + 1), below(120));
    });
  }
  expect_no_page_once_empty();
}

TEST_F(TreeTest, WithoutKeysItFollowsAVector) {
  for (int round = 0; round < 80 && !HasFailure(); ++round) {
    change([&](Tree& tree) {
      for (int i = 0; i < 8; ++i) {
        const uint64_t rank =
            std::array{uint64_t{0}, model.size(), below(model.size() + 1)}[below(3)];
        if (below(10) < (round / 20 % 2 == 0 ? 2U : 6U)) {
          erase_range(tree, rank, below(below(4) == 0 ? 150 : 5));
        } else if (rank < model.size() && below(4) == 0) {
          must(tree.set_value(rank, model[rank].second = draw_bytes(1000)));
        } else {
          Pairs added(1 + below(below(8) == 0 ? 100 : 3));
          std::vector<std::string_view> values;
          values.reserve(added.size());
          for (auto& [key, value] : added) values.emplace_back(value = draw_bytes(1000));
          must(tree.insert(rank, values));
          model.insert(model.begin() + static_cast<ptrdiff_t>(rank), added.begin(), added.end());
        }
      }
    });
  }
  expect_no_page_once_empty();
}

TEST_F(TreeTest, ARankAmongManyTakesAFewPages) {
  options.page_bytes = 1024;
  reopen();
  model.assign(50'000, {"", "element"});
  change([&](Tree& tree) {
    must(tree.insert(0, std::vector<std::string_view>(model.size(), "element")));
  });
  Reader reader = engine->read();
  const auto collection = must(Collection::read(reader, "key", Type::list));
  Tree tree(*collection);
  std::string_view body = collection->body();
  ASSERT_TRUE(tree.decode(body));
  reader.hurry(2);
  EXPECT_EQ(visited(tree, 31'234, 1, Tree::Direction::forward).size(), 1);
}

}  // namespace
}  // namespace oneseek::storage
