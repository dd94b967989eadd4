#include "storage/collections/list.h"

#include <deque>

#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

class ListTest : public CollectionFixture {
 protected:
  using Elements = std::deque<std::string>;

  static Elements elements_of(const List& list, List::End from, uint64_t skip = 0) {
    Elements elements;
    must(list.visit(from, skip, UINT64_MAX, [&](std::string_view element) {
      elements.emplace_back(element);
      return true;
    }));
    return elements;
  }

  void change(const std::function<void(List&)>& work) {
    Transaction transaction = engine->begin();
    List list = must(List::edit(transaction, "key"));
    work(list);
    must(list.save());
    (void)transaction.commit();
  }

  void pop(List& list, List::End end, uint64_t count) {
    const size_t left = model.size() - std::min(count, model.size());
    must(list.pop(end, count, [&](std::string_view element) {
      EXPECT_EQ(element, end == List::End::front ? model.front() : model.back());
      end == List::End::front ? model.pop_front() : model.pop_back();
      return true;
    }));
    EXPECT_EQ(model.size(), left);
  }

  void erase_equal(List& list, List::End from, uint64_t most, const std::string& element) {
    if (from == List::End::back) std::ranges::reverse(model);
    uint64_t erased = 0;
    std::erase_if(model, [&](const auto& other) {
      if (other != element || erased == most) return false;
      ++erased;
      return true;
    });
    if (from == List::End::back) std::ranges::reverse(model);
    EXPECT_EQ(must(list.erase_equal(from, most, element)), erased);
  }

  void take_step(List& list, bool growing) {
    const List::End end = below(2) == 0 ? List::End::front : List::End::back;
    const std::string element = draw_bytes(below(2) == 0 ? 4 : 100);
    const uint64_t index = below(model.size() + 1);
    const auto at = model.begin() + static_cast<ptrdiff_t>(index);
    const uint64_t choice = below(growing ? 24 : 9);
    if (choice < 3) {
      pop(list, end, below(5) == 0 ? below(12) : 1);
    } else if (choice == 3) {
      erase_equal(list, end, below(5), element);
    } else if (choice == 4 && index < model.size()) {
      must(list.set(index, *at = element));
    } else if (choice == 5) {
      const uint64_t count = std::min(below(6), model.size() - index);
      must(list.erase(index, count));
      model.erase(at, at + static_cast<ptrdiff_t>(count));
    } else if (choice == 6) {
      must(list.insert(index, *model.insert(at, element)));
    } else {
      must(list.push(end, element));
      end == List::End::front ? model.push_front(element) : model.push_back(element);
    }
  }

  Elements model;
};

TEST_F(ListTest, FollowsADequeAndLeavesNoPageBehind) {
  for (int round = 0; round < 400 && !HasFailure(); ++round) {
    change([&](List& list) {
      for (uint64_t steps = below(20); steps > 0; --steps) take_step(list, round / 50 % 2 == 0);
    });
    Reader reader = engine->read();
    const List list = must(List::read(reader, "key"));
    ASSERT_EQ(list.size(), model.size());
    ASSERT_EQ(elements_of(list, List::End::front), model);
    const auto skip = static_cast<ptrdiff_t>(below(model.size() + 1));
    ASSERT_EQ(elements_of(list, List::End::back, skip),
              Elements(model.rbegin() + skip, model.rend()));
  }
  change([&](List& list) {
    for (int i = 0; i < 200; ++i) must(list.push(List::End::back, model.emplace_back("last")));
    pop(list, List::End::front, model.size() - 1);
    // The last one may be in the middle, which keeps a page.
    must(list.push(List::End::front, model.front()));
    must(list.erase(1, 1));
  });
  EXPECT_EQ(count_pages(), 1) << "only the name page";
}

TEST_F(ListTest, MostPushesAndPopsTouchOnlyASmallRoot) {
  options.page_bytes = 1024;
  reopen();
  change([](List& list) {
    for (int i = 0; i < 20'000; ++i) must(list.push(List::End::back, "element"));
  });
  int with_pages = 0;
  for (int i = 0; i < 1000; ++i) {
    Transaction transaction = engine->begin();
    transaction.hurry(100);
    List list = must(List::edit(transaction, "key"));
    must(list.push(List::End::front, "element"));
    must(list.pop(List::End::back, 1, [](std::string_view /*element*/) { return true; }));
    must(list.save());
    if (!transaction.spend(100)) ++with_pages;
    ASSERT_LT(must(transaction.get("key", Fetch::stored))->value.size(), 1100);
    (void)transaction.commit();
  }
  EXPECT_LT(with_pages, 60);
}

TEST_F(ListTest, AMalformedRootIsAnError) {
  using std::string_view_literals::operator""sv;
  for (const std::string_view body :
       {""sv, "\0\0\0\0\0\0"sv, "\0\0\0\0\0\0\5\0"sv, "\0\0\0\0\0\0\5\1"sv, "\1\0\0\0\0\0\0"sv}) {
    Transaction transaction = engine->begin();
    must(Collection::create(transaction, "key", Type::list)->save(body));
    EXPECT_FALSE(List::kRows.for_each(transaction, "key", [](Row /*row*/) { return Result<>(); }));
  }
}

}  // namespace
}  // namespace oneseek::storage
