#include "tests/simulation/simulated_store.h"

#include "storage/system/invariant.h"

namespace oneseek::simulation {

std::string qualified(storage::Database database, std::string_view key) {
  return (database == 0 ? "" : std::to_string(database) + "/").append(key);
}

Result<Contents> scan_all(storage::Reader reader) {
  Contents contents;
  const auto add = [&](std::string_view key, const storage::Item& item) {
    const Value value{std::string(item.value), item.expires_at_ms};
    storage::invariant(contents.emplace(qualified(reader.database(), key), value).second,
                       "a scan finds each key once");
    return true;
  };
  for (const storage::Database database : reader.databases()) {
    reader.select(database);
    ONESEEK_TRY(reader.scan(0, storage::Fetch::value, add));
  }
  return contents;
}

SimulatedStore::SimulatedStore(uint64_t seed, const DiskImage& image, uint64_t luck)
    : disk(~seed ^ (luck << 32), image),
      random(seed),
      options{.folder = kFolder,
              .memory_bytes = storage::kMinMemoryBytes,
              .background_threads = false,
              .files = &disk,
              .clock = &clock,
              .random = &random} {}

Result<> SimulatedStore::open() {
  auto opened_engine = storage::Engine::open(options);
  ONESEEK_TRY(opened_engine);
  auto opened_catalog = storage::Catalog::open((*opened_engine)->options());
  ONESEEK_TRY(opened_catalog);
  engine = std::move(*opened_engine);
  catalog = std::move(*opened_catalog);
  return {};
}

void SimulatedStore::close() {
  catalog.reset();
  engine.reset();
}

void SimulatedStore::kill() {
  if (!disk.dead()) disk.schedule({.steps = SimulatedDisk::kForEver, .death = true});
  close();
  disk.schedule({});
}

Result<> SimulatedStore::put(std::string_view key, std::string_view value, int64_t expires_at_ms) {
  storage::Transaction transaction = engine->begin();
  ONESEEK_TRY(transaction.put(key, value, {.expires_at_ms = expires_at_ms}));
  return engine->wait(transaction.commit());
}

Result<> SimulatedStore::erase(std::string_view key) {
  storage::Transaction transaction = engine->begin();
  ONESEEK_TRY(transaction.erase(key));
  return engine->wait(transaction.commit());
}

void SimulatedStore::idle(int64_t seconds) {
  for (int64_t half_seconds = 0; half_seconds < 2 * seconds; ++half_seconds) {
    clock.advance(500);
    for (int steps = 0; engine->maintain().value_or(false); ++steps) {
      storage::invariant(steps < 100'000, "maintenance comes to an end");
    }
  }
}

}  // namespace oneseek::simulation
