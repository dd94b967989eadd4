#pragma once

#include <gtest/gtest.h>

#include <map>

#include "storage/engine.h"
#include "tests/storage/fake_clock.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::storage {

/// A store with the smallest budget and no threads of its own, so that a test decides when it
/// works.
class EngineFixture : public testing::Test {
 protected:
  void reopen() {
    engine.reset();
    engine = must(Engine::open(options));
  }
  void SetUp() override { reopen(); }

  template <typename Change>
  auto transact(Change change) {
    Transaction transaction = engine->begin();
    auto result = change(transaction);
    (void)transaction.commit();
    return result;
  }
  bool put(const std::string& key, const std::string& value, const PutOptions& how = {}) {
    return must(transact([&](Transaction& t) { return t.put(key, value, how); }));
  }
  bool erase(const std::string& key) {
    return must(transact([&](Transaction& t) { return t.erase(key); }));
  }
  std::optional<std::string> get(const std::string& key) {
    Reader reader = engine->read();
    const auto item = must(reader.get(key));
    return item ? std::optional<std::string>(item->value) : std::nullopt;
  }

  /// Lets the store go idle, and do all the work that it then finds.
  void settle() {
    for (int round = 0; round < 2; ++round, clock.advance(10'000)) {
      while (must(engine->maintain())) {
      }
    }
  }

  ScratchFolder folder;
  FakeClock clock;
  SeededRandom random{1};
  Options options{.folder = folder / "store",
                  .sync = SyncMode::everysec,
                  .memory_bytes = kMinMemoryBytes,
                  .background_threads = false,
                  .clock = &clock,
                  .random = &random};
  std::unique_ptr<Engine> engine;
};

}  // namespace oneseek::storage
