// Input: | whether to reseal 1 | a table file, which is also a snapshot, or a fingerprint file |

#include "storage/check/repair.h"
#include "storage/check/verify.h"
#include "storage/snapshot/snapshot_builder.h"
#include "storage/store/record_cache.h"
#include "storage/store/view.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/resealing.h"
#include "tests/fuzz/targets.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::fuzz {
namespace {

using simulation::Contents;
using simulation::scan_all;
using simulation::SimulatedStore;
using storage::invariant;

constexpr const char* kPushedPath = "/store/pushed";
constexpr std::array<std::string_view, 12> kSeedKeys{
    "", "a", "b", "ab", "key:1", "key:2", "key:3", "key:4", "key:5", "key:6", "large", "absent"};

/// Looks keys up in every way. An unverified file may give any answer, but must not crash a reader.
void read_every_way(const storage::Snapshot& snapshot, size_t cache_bytes) {
  storage::RecordCache cache(cache_bytes);
  invariant(cache.resize(cache_bytes).has_value(), "there is memory for a cache");
  auto view = std::make_shared<storage::View>(snapshot.view());
  view->cache = &cache;
  storage::Reader reader(view, 0);
  std::array<std::optional<storage::Item>, kSeedKeys.size()> items;
  (void)reader.get_many(kSeedKeys, items);
  reader.load(kSeedKeys);
  for (const std::string_view key : kSeedKeys) {
    (void)reader.contains(key);
    (void)reader.get(key);
  }
  uint64_t cursor = 0;
  do {
    const uint64_t next =
        reader.scan(cursor, storage::Fetch::value, [](auto, auto) { return false; }).value_or(0);
    invariant(next == 0 || next > cursor, "a scan moves on");
    cursor = next;
  } while (cursor != 0);
  (void)snapshot.stats();
}

/// A file that passes verification may be pushed and restored, and then is part of the store.
void check_restore(SimulatedStore& store, const storage::Snapshot& snapshot) {
  Contents contents = scan_all(snapshot.read()).value();
  for (const auto& [key, value] : contents) {
    invariant(snapshot.read().get(key).value().value().value == value.bytes,
              "a lookup agrees with the scan");
  }
  contents["new"] = {"write"};
  invariant(store.open() && store.engine->restore(kPushedPath, false) &&
                store.put("new", "write") && store.engine->compact(),
            "a verified snapshot can be restored and merged");
  (void)store.engine->stats();
  invariant(scan_all(store.engine->read()).value() == contents, "a merge keeps what was restored");
}

void run_snapshot(std::string_view input) {
  const bool resealed = take_choice(input) % 2 == 1;
  std::string file(input);
  if (resealed) reseal_snapshot(file);
  SimulatedStore store(1, {{kPushedPath, file}});

  const auto snapshot = storage::Snapshot::open(kPushedPath, store.disk, store.clock);
  for (const size_t sets : {0, 1}) {
    if (snapshot) read_every_way(**snapshot, sets * storage::RecordCache::kSetBytes);
  }
  if (snapshot && (*snapshot)->verify()) {
    if (!(*snapshot)->fingerprint_bits()) check_restore(store, **snapshot);
  } else if (storage::repair_snapshot({.from = kPushedPath,
                                       .to = "/store/repaired",
                                       .files = &store.disk,
                                       .random = &store.random})) {
    invariant(storage::verify_snapshot(store.disk, "/store/repaired").value().damage.empty(),
              "a repaired snapshot is sound");
  }
}

std::string build_seed(size_t keys, unsigned digest_bits, std::optional<unsigned> bits = {}) {
  SimulatedStore store(keys, {{kPushedPath, ""}});
  const auto builder = storage::SnapshotBuilder::create({.path = kPushedPath,
                                                         .fingerprint_bits = bits,
                                                         .digest_bits = digest_bits,
                                                         .files = &store.disk,
                                                         .random = &store.random})
                           .value();
  for (size_t i = 0; i < keys; ++i) {
    const std::string key =
        i + 1 < kSeedKeys.size() ? std::string(kSeedKeys[i]) : std::to_string(i);
    const int64_t expires_at_ms = i % 3 == 2 ? store.clock.now_ms() + 1000 : storage::kNoExpiry;
    invariant(builder->add(key, std::string(key == "large" ? 2100 : i % 7, 'v'), expires_at_ms)
                  .has_value(),
              "a seed takes records");
  }
  invariant(builder->finish().has_value(), "a seed can be built");
  return store.disk.image().at(kPushedPath);
}

std::string build_compressed_seed() {
  SimulatedStore store(1, {{kPushedPath, ""}});
  const auto builder = storage::SnapshotBuilder::create({.path = kPushedPath,
                                                         .dictionary_bytes = 64,
                                                         .files = &store.disk,
                                                         .random = &store.random})
                           .value();
  for (size_t i = 0; i < 60; ++i) {
    const std::string key = "key:" + std::to_string(i);
    invariant(builder->add(key, "the value of the " + key).has_value(), "a seed takes records");
  }
  invariant(builder->finish().has_value(), "a seed can be built");
  return store.disk.image().at(kPushedPath);
}

std::vector<std::string> snapshot_seeds() {
  std::vector<std::string> seeds;
  // With a narrow digest a mutated key often keeps its position, and so its place in the table.
  for (const std::string& file :
       {build_seed(0, 61), build_seed(3, 61), build_seed(10, 61), build_seed(10, 2),
        build_seed(11, 61), build_seed(0, 61, 8), build_seed(10, 61, 32), build_seed(600, 61, 3),
        build_compressed_seed()}) {
    seeds.push_back('\0' + file);
    seeds.push_back('\1' + file);
  }
  return seeds;
}

}  // namespace

const Target kSnapshotTarget{"snapshot", snapshot_seeds, run_snapshot};

}  // namespace oneseek::fuzz
