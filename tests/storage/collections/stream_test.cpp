#include "storage/collections/stream/stream.h"

#include <gmock/gmock.h>

#include <map>

#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

class StreamTest : public CollectionFixture {
 protected:
  using Table = std::vector<std::vector<std::string>>;

  struct PlainGroup {
    std::map<std::string, uint64_t> seen_at_ms;
    std::map<StreamId, std::pair<std::string, uint64_t>> pending;  ///< Consumer and deliveries.
  };

  Table rows_of(std::string_view key) {
    Table table;
    Reader reader = engine->read();
    must(Stream::kRows.for_each(reader, key, [&](Row row) {
      table.emplace_back(row.begin(), row.end());
      return Result<>();
    }));
    return table;
  }

  /// Each row in a transaction of its own.
  Result<> add(std::string_view key, const Table& table) {
    for (const std::vector<std::string>& words : table) {
      const std::vector<std::string_view> views(words.begin(), words.end());
      const Row row = views;
      Transaction transaction = engine->begin();
      ONESEEK_TRY(Stream::kRows.add(transaction, key, {&row, 1}));
      (void)transaction.commit();
    }
    return {};
  }

  [[nodiscard]] Table rows_of_model() const {
    Table table{{"stream", history.last_id.text(), history.greatest_deleted.text(),
                 std::to_string(history.entries_added)}};
    for (const auto& [id, value] : entries) table.push_back({"entry", id.text(), "field", value});
    for (const auto& [name, group] : groups) {
      table.push_back({"group", name, "0-0", "-1"});
      for (const auto& [consumer, seen_at_ms] : group.seen_at_ms) {
        table.push_back({"consumer", name, consumer, std::to_string(seen_at_ms)});
        for (const auto& [id, pending] : group.pending) {
          if (pending.first != consumer) continue;
          table.push_back(
              {"pending", name, consumer, id.text(), "7", std::to_string(pending.second)});
        }
      }
    }
    return table;
  }

  StreamId draw_id() { return {below(history.last_id.ms + 1), below(2)}; }

  void change_entries(Stream& stream) {
    if (const uint64_t choice = below(20); choice < 14) {
      history.last_id = {history.last_id.ms + 1, below(2)};
      ++history.entries_added;
      const std::string& value = entries[history.last_id] = draw_bytes(100);
      must(stream.append(history.last_id, std::array<std::string_view, 2>{"field", value}));
    } else if (choice < 19) {
      const StreamId id = draw_id();
      if (entries.contains(id)) history.greatest_deleted = std::max(history.greatest_deleted, id);
      ASSERT_EQ(must(stream.erase(id)), entries.erase(id) == 1);
    } else if (entries.size() >= 2) {
      must(stream.trim(2));
      entries.erase(entries.begin(), std::next(entries.begin(), 2));
    }
    const IdRange range{draw_id(), draw_id()};
    ASSERT_EQ(must(stream.count(range)), std::ranges::count_if(entries, [&](const auto& entry) {
                return entry.first >= range.first && entry.first <= range.last;
              }));
  }

  void change_groups(ConsumerGroups& stored) {
    const std::string name = draw_bytes(3);
    if (!groups.contains(name)) must(stored.put_group({.name = name}));
    PlainGroup& plain = groups[name];
    const Group group = *must(stored.find_group(name));
    const std::string consumer = draw_bytes(22);
    const uint64_t number =
        must(stored.put_consumer(group, consumer, plain.seen_at_ms[consumer] = below(1000)));
    const StreamId id = draw_id();
    if (const uint64_t choice = below(200); choice < 140) {
      plain.pending[id] = {consumer, choice};
      must(stored.put_pending(group, {id, number, 7, choice}));
    } else if (choice < 190) {
      ASSERT_EQ(must(stored.erase_pending(group, id)), plain.pending.erase(id) == 1);
    } else if (choice < 199) {
      plain.seen_at_ms.erase(consumer);
      const auto is_its = [&](const auto& each) { return each.second.first == consumer; };
      ASSERT_EQ(must(stored.erase_consumer(group, {consumer, number})),
                std::erase_if(plain.pending, is_its));
    } else {
      plain = {};
      must(stored.erase_group(group));
    }
    ASSERT_EQ(must(stored.count_consumers(group)), plain.seen_at_ms.size());
    if (!must(stored.find_group(name))) groups.erase(name);
    ASSERT_EQ(must(stored.count_groups()), groups.size());
  }

  Stream::History history;
  std::map<StreamId, std::string> entries;
  std::map<std::string, PlainGroup> groups;
};

TEST_F(StreamTest, AgreesWithAPlainModelAndLeavesNoPageBehind) {
  for (int round = 0; round < 30; ++round) {
    Transaction transaction = engine->begin();
    Stream stream = must(Stream::edit(transaction, "key"));
    for (int step = 0; step < 20; ++step) {
      ASSERT_NO_FATAL_FAILURE(change_entries(stream));
      ASSERT_NO_FATAL_FAILURE(change_groups(stream.groups()));
    }
    must(stream.save());
    (void)transaction.commit();
    ASSERT_EQ(rows_of("key"), rows_of_model());
  }
  {
    Transaction transaction = engine->begin();
    Stream stream = must(Stream::edit(transaction, "key"));
    must(stream.trim(stream.size()));
    for (const auto& [name, group] : groups)
      must(stream.groups().erase_group(*must(stream.groups().find_group(name))));
    must(stream.save());
    (void)transaction.commit();
  }
  EXPECT_EQ(count_pages(), 1) << "only the name page";
}

TEST_F(StreamTest, RowsGiveBackAllOfItsState) {
  const Table whole{{"stream", "18446744073709551615-7", "4-0", "12"},
                    {"entry", "1-0", "a", "", "a", "2"},
                    {"entry", "256-255", "", "b"},
                    {"group", "", "0-0", "-1"},
                    {"group", "workers", "256-255", "0"},
                    {"consumer", "workers", "ann", "1700000000000"},
                    {"pending", "workers", "ann", "4-0", "1600000000000", "3"},
                    {"consumer", "workers", "bob", "0"}};
  const Table empty{{"stream", "0-0", "0-0", "0"}};
  must(add("whole", whole));
  must(add("empty", empty));
  EXPECT_EQ(rows_of("whole"), whole);
  EXPECT_EQ(rows_of("empty"), empty);
  EXPECT_EQ(rows_of("absent"), Table());
}

TEST_F(StreamTest, MalformedRowsAreRefused) {
  must(add("key", {{"entry", "5-0", "a", "b"}, {"group", "g", "0-0", "-1"}}));
  for (const auto& row : Table{{},
                               {"other", "g", "0-0", "1"},
                               {"stream", "4-0", "0-0", "1"},
                               {"stream", "5-0", "0-0", "0"},
                               {"entry", "0-0", "a", "b"},
                               {"entry", "6-x", "a", "b"},
                               {"entry", "6-0", "a", "b", "c"},
                               {"group", "h", "0-0", "-2"},
                               {"consumer", "h", "c", "1"},
                               {"consumer", "g", "c", "1", "2"},
                               {"pending", "g", "c", "5-0", "1", "1"}}) {
    const Result<> added = add("key", {row});
    ASSERT_FALSE(added) << testing::PrintToString(row);
    EXPECT_EQ(added.error().code, ErrorCode::invalid_argument);
  }
}

TEST_F(StreamTest, SmallOneIsOneRecordOfTheseBytes) {
  options.page_bytes = Options().page_bytes;
  reopen();
  must(add("key", {{"entry", "258-0", "f", "v"},
                   {"group", "g", "258-0", "1"},
                   {"consumer", "g", "c", "9"},
                   {"pending", "g", "c", "258-0", "8", "1"}}));
  EXPECT_EQ(count_pages(), 0);
  // clang-format off
  const std::string golden{
      2, 1, 2, 0,  0, 0,  1, 1,                                       // history
      1, 0, 10,  8, 2, 1, 2, 0,  8, 1, 'f', 1, 'v',                   // entries
      1, 3,  5, 0, 56,                                                // groups
      6, 0, 0, 'g',  16, 1, 2, 2, 1, 2, 0, 1, 2,
      8, 1, 2, 0, 'c',  8, 1, 3, 1, 9,
      16, 1, 2, 1, 1, 2, 1, 2, 0,  12, 1, 3, 1, 8, 1, 1,
      8, 1, 2, 1, 3,  2, 'c',
      16, 1, 2, 1, 3, 2, 1, 2, 0,  0};
  // clang-format on
  Reader reader = engine->read();
  EXPECT_EQ(must(Collection::read(reader, "key", Type::stream))->body(), golden);
}

}  // namespace
}  // namespace oneseek::storage
