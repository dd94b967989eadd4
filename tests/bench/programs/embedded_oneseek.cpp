#include <thread>

#include "storage/engine.h"
#include "tests/bench/programs/embedded_store.h"

namespace oneseek::bench {
namespace {

class EmbeddedOneseek final : public EmbeddedStore {
 public:
  explicit EmbeddedOneseek(const std::string& folder)
      : engine_(
            must(storage::Engine::open({.folder = folder, .sync = storage::SyncMode::everysec}))) {}

  void write(std::span<const Pair> pairs) override {
    storage::Transaction transaction = engine_->begin();
    for (const Pair& pair : pairs) must(transaction.put(pair.key(), pair.value()));
    must(engine_->wait(transaction.commit()));
  }

  void sync() override { must(engine_->sync()); }

  bool merging() override { return engine_->stats().merge_backlog_bytes > 0; }

  void prepare_for_reads() override {
    // The engine flushes by itself once it has been idle for five seconds.
    std::this_thread::sleep_for(std::chrono::milliseconds(6500));
    await_merges();
  }

  bool holds_each(PairBatch pairs) override {
    return std::ranges::all_of(pairs, [&](const Pair& pair) {
      storage::Reader reader = engine_->read();
      return matches(must(reader.get(pair.key())), pair);
    });
  }

  bool holds_all(PairBatch pairs) override {
    std::array<std::optional<storage::Item>, kBatchKeys> items;
    storage::Reader reader = engine_->read();
    must(reader.get_many(keys_of(pairs), items));
    return std::ranges::equal(items, pairs, matches);
  }

 private:
  static bool matches(const std::optional<storage::Item>& item, const Pair& pair) {
    return item && item->value == pair.value();
  }

  std::unique_ptr<storage::Engine> engine_;
};

}  // namespace

std::unique_ptr<EmbeddedStore> open_oneseek(const std::string& folder) {
  return std::make_unique<EmbeddedOneseek>(folder);
}

}  // namespace oneseek::bench
