// Transactions change collections of every type, with tiny pages, until the disk dies at a random
// step. The store must then hold what some transaction left, and none before the last promised one.

#include <gtest/gtest.h>

#include <algorithm>
#include <deque>

#include "storage/collections/editable_string.h"
#include "storage/collections/hash.h"
#include "storage/collections/list.h"
#include "storage/collections/sorted_set.h"
#include "storage/collections/stream/stream.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

using storage::List;
using storage::Transaction;
using storage::Type;

constexpr std::array kTypes{Type::string, Type::hash,       Type::set,
                            Type::list,   Type::sorted_set, Type::stream};

/// A plain model of one key. Each type uses one of the three.
struct Modelled {
  Type type = Type::string;
  std::string bytes;
  std::deque<std::string> list;
  std::map<std::string, std::string> pairs;

  bool operator==(const Modelled&) const = default;
};
using Keys = std::map<std::string, Modelled>;

template <typename Structure>
uint64_t stated_size(storage::Reader& reader, std::string_view key) {
  return Structure::read(reader, key).value().size();
}

Modelled observe(storage::Reader& reader, std::string_view key, Type type) {
  Modelled found{.type = type};
  if (type == Type::string) {
    found.bytes = reader.get(key).value()->value;
    return found;
  }
  const Result<> read = storage::row_format(type).for_each(reader, key, [&](storage::Row row) {
    if (type == Type::list) {
      found.list.emplace_back(row[0]);
    } else if (type != Type::stream) {
      found.pairs.emplace(row[0], type == Type::set ? "" : row[1]);
    } else if (row[0] == "entry") {
      found.pairs.emplace(row[1], row[3]);
    }
    return Result<>();
  });
  EXPECT_TRUE(read) << key << ": " << read.error().message;
  const uint64_t size = type == Type::hash         ? stated_size<storage::Hash>(reader, key)
                        : type == Type::set        ? stated_size<storage::Set>(reader, key)
                        : type == Type::list       ? stated_size<List>(reader, key)
                        : type == Type::sorted_set ? stated_size<storage::SortedSet>(reader, key)
                                                   : stated_size<storage::Stream>(reader, key);
  EXPECT_EQ(size, found.list.size() + found.pairs.size()) << key;
  return found;
}

Keys observe_all(storage::Reader reader) {
  std::map<std::string, Type> types;
  EXPECT_TRUE(reader.scan(0, storage::Fetch::size_only, [&](auto key, const storage::Item& item) {
    return types.emplace(key, item.type).second;
  }));
  Keys keys;
  for (const auto& [key, type] : types) keys[key] = observe(reader, key, type);
  return keys;
}

class CollectionsCrashTest : public testing::TestWithParam<storage::SyncMode> {
 protected:
  uint64_t below(uint64_t bound) { return choices_.next() % bound; }
  /// No two are alike, as no two jobs in a queue are.
  std::string new_value() {
    return std::to_string(++drawn_) + std::string(below(8) == 0 ? 70 : 0, 'v');
  }

  Result<> change_string(Transaction& transaction, const std::string& key, Modelled& model) {
    auto string = storage::EditableString::edit(transaction, key);
    ONESEEK_TRY(string);
    const std::string piece = new_value();
    const size_t offset = below(3000);
    model.bytes.resize(std::max(model.bytes.size(), offset + piece.size()));
    model.bytes.replace(offset, piece.size(), piece);
    ONESEEK_TRY(string->put(offset, piece));
    return string->save();
  }

  template <typename Table>
  Result<> change_table(Transaction& transaction, const std::string& key, Modelled& model) {
    auto table = Table::edit(transaction, key);
    ONESEEK_TRY(table);
    for (uint64_t left = 1 + below(20); left > 0; --left) {
      const std::string name = "name" + std::to_string(below(80));
      if (below(3) == 0) {
        model.pairs.erase(name);
        ONESEEK_TRY(table->erase(name));
      } else if constexpr (std::is_same_v<Table, storage::SortedSet>) {
        const uint64_t score = below(50);
        model.pairs[name] = std::to_string(score);
        ONESEEK_TRY(table->put(name, static_cast<double>(score), table->score(name).value()));
      } else {
        ONESEEK_TRY(
            table->put(name, model.pairs[name] = model.type == Type::hash ? new_value() : ""));
      }
    }
    return table->save();
  }

  Result<> change_queue(Transaction& transaction, const std::string& key, Modelled& model) {
    auto queue = List::edit(transaction, key);
    ONESEEK_TRY(queue);
    for (uint64_t left = below(16); left > 0; --left) {
      ONESEEK_TRY(queue->push(List::End::back, model.list.emplace_back(new_value())));
    }
    ONESEEK_TRY(queue->pop(List::End::front, below(10), [&](std::string_view job) {
      EXPECT_EQ(job, model.list.front());
      model.list.pop_front();
      return true;
    }));
    return queue->save();
  }

  Result<> change_stream(Transaction& transaction, const std::string& key, Modelled& model) {
    auto stream = storage::Stream::edit(transaction, key);
    ONESEEK_TRY(stream);
    for (uint64_t left = 1 + below(8); left > 0; --left) {
      // Of one length, so that the model's order is that of the IDs.
      const uint64_t number = 1'000'000 + ++drawn_;
      const std::string& value = model.pairs[std::to_string(number) + "-0"] = new_value();
      ONESEEK_TRY(stream->append({number, 0}, std::array<std::string_view, 2>{"field", value}));
    }
    const uint64_t trimmed = std::min(below(6), stream->size());
    model.pairs.erase(model.pairs.begin(),
                      std::next(model.pairs.begin(), static_cast<int>(trimmed)));
    ONESEEK_TRY(stream->trim(trimmed));
    return stream->save();
  }

  Result<> change_in_place(Transaction& transaction, const std::string& key, Modelled& model) {
    switch (model.type) {
      case Type::hash:
        return change_table<storage::Hash>(transaction, key, model);
      case Type::set:
        return change_table<storage::Set>(transaction, key, model);
      case Type::sorted_set:
        return change_table<storage::SortedSet>(transaction, key, model);
      case Type::list:
        return change_queue(transaction, key, model);
      case Type::stream:
        return change_stream(transaction, key, model);
      default:
        return change_string(transaction, key, model);
    }
  }

  Result<> change(Transaction& transaction, Keys& keys) {
    const std::string key = std::to_string(below(10));
    const uint64_t choice = below(40);
    if (choice < 2) {
      keys.erase(key);
      return transaction.erase(key).map([](bool) {});
    }
    if (choice == 2)
      return transaction.put(key, (keys[key] = {.bytes = new_value()}).bytes).map([](bool) {});
    if (choice == 3) {
      const std::string other = std::to_string(below(10));
      if (auto moved = keys.extract(key)) keys[other] = std::move(moved.mapped());
      return transaction.rename(key, other).map([](bool) {});
    }
    Modelled& model =
        keys.try_emplace(key, Modelled{.type = kTypes[below(kTypes.size())]}).first->second;
    types_changed_.insert(model.type);
    ONESEEK_TRY(change_in_place(transaction, key, model));
    if (model.type != Type::stream && model == Modelled{.type = model.type}) keys.erase(key);
    return {};
  }

  void transact() {
    Keys keys = history_.back();
    Transaction transaction = store_.engine->begin();
    for (uint64_t left = 1 + below(3); left > 0; --left) {
      if (const Result<> changed = change(transaction, keys); !changed) {
        EXPECT_TRUE(store_.disk.dead()) << changed.error().message;
        return;
      }
    }
    if (below(10) == 0) return;
    const storage::Ticket ticket = transaction.commit();
    history_.push_back(std::move(keys));
    // One that changed nothing has a ticket that says nothing of the writes before it.
    if (below(2) == 0 && history_.back() != history_.end()[-2] && store_.engine->wait(ticket)) {
      acknowledged_ = history_.size() - 1;
      if (GetParam() == storage::SyncMode::always) synced_ = acknowledged_;
    }
  }

  void work_until_death() {
    store_.disk.schedule(
        {.after_steps = below(250), .steps = SimulatedDisk::kForEver, .death = true});
    while (!store_.disk.dead() && !HasFailure()) {
      transact();
      const uint64_t choice = below(24);
      if (choice < 8) (void)store_.engine->maintain();
      if (choice == 8) (void)store_.engine->compact();
      if (choice == 9) store_.clock.advance(6000);
      if (choice == 10 && store_.engine->sync() && !store_.disk.dead()) synced_ = acknowledged_;
    }
  }

  SimulatedStore store_;
  storage::SeededRandom choices_{11};
  uint64_t drawn_ = 0;
  std::set<Type> types_changed_;
  std::vector<Keys> history_{Keys()};
  // Places in `history_`.
  size_t acknowledged_ = 0;
  size_t synced_ = 0;
};

TEST_P(CollectionsCrashTest, NoCrashLeavesOneHalfChangedOrUndoesAnAcknowledgedChange) {
  store_.options.sync = GetParam();
  store_.options.page_bytes = 64;
  ASSERT_TRUE(store_.open());
  for (int life = 0; life < 120 && !HasFailure(); ++life) {
    work_until_death();
    store_.kill();
    const bool power_cut = below(2) == 0;
    if (power_cut) store_.disk.cut_power();
    ASSERT_TRUE(store_.open());

    Keys found = observe_all(store_.engine->read());
    const auto allowed = std::span(history_).subspan(power_cut ? synced_ : acknowledged_);
    ASSERT_TRUE(std::ranges::find(allowed, found) != allowed.end()) << "in life " << life;
    history_ = {std::move(found)};
    acknowledged_ = synced_ = 0;
  }
  EXPECT_EQ(types_changed_.size(), kTypes.size());

  // Whatever the crashes have orphaned is found in the end.
  for (const auto& [key, model] : history_.back()) ASSERT_TRUE(store_.erase(key));
  ASSERT_TRUE(store_.engine->compact());
  EXPECT_EQ(store_.engine->stats().tables.records, 0);
}

INSTANTIATE_TEST_SUITE_P(EachMode, CollectionsCrashTest,
                         testing::Values(storage::SyncMode::always, storage::SyncMode::everysec));

}  // namespace
}  // namespace oneseek::simulation
