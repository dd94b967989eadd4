// Input: | which file of a small store to replace, and whether to reseal it 1 | its new bytes |

#include "storage/check/repair.h"
#include "storage/check/verify.h"
#include "storage/store/manifest.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/resealing.h"
#include "tests/fuzz/targets.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::fuzz {
namespace {

using simulation::DiskImage;
using simulation::SimulatedStore;
using storage::invariant;

struct SmallStore {
  DiskImage image;
  std::array<std::string, 3> paths;  ///< The manifest and the two logs.
};

/// It has two runs, and a log with every kind of record.
SmallStore make_small_store() {
  SimulatedStore store;
  for (const char* key : {"first", "second"}) {
    store.close();
    invariant(store.open() && store.put(key, "in a table") && store.put("shared", key) &&
                  store.engine->write_snapshot("/store/snapshots/unused"),
              "the small store takes writes");
  }
  invariant(store.disk.remove("/store/snapshots/unused") && store.put("key", "value") &&
                store.erase("first") && store.put("", "", store.clock.now_ms() + 1000),
            "the small store takes more writes");
  {
    storage::Transaction batch = store.engine->begin();
    invariant(batch.clear() && batch.put("after", std::string(130, 'x')) &&
                  batch.increment("counter", 5) && store.engine->wait(batch.commit()),
              "the small store takes a batch");
  }
  const std::string folder = SimulatedStore::kFolder;
  const auto logs = storage::Manifest::read(store.disk, folder).value().logs;
  return {store.disk.image(),
          {storage::manifest_path(folder), storage::log_path(folder, logs[0]),
           storage::log_path(folder, logs[1])}};
}

const SmallStore& small_store() {
  static const SmallStore store = make_small_store();
  return store;
}

/// Whatever a store shows at its start, it must keep through a checkpoint, a write and a restart.
void check_store_stays_the_same(SimulatedStore& store) {
  auto before = simulation::scan_all(store.engine->read());
  if (!before) return;
  invariant(store.put("new", "write").has_value(), "a store that opens takes writes");
  (*before)["new"] = {"write"};
  store.kill();
  invariant(store.open().has_value(), "a store that has opened opens again");
  invariant(simulation::scan_all(store.engine->read()).value() == *before, "it holds the same");
}

void run_log(std::string_view input) {
  const uint8_t choice = take_choice(input);
  const size_t which = choice / 2 % 3;
  DiskImage image = small_store().image;
  std::string& file = image[small_store().paths[which]] = input;
  if (choice % 2 == 1) (which == 0 ? reseal_manifest : reseal_log)(file);

  SimulatedStore store(1, image);
  const auto verified = storage::verify_store(store.disk, SimulatedStore::kFolder);
  const auto repaired = storage::repair_store({.from = SimulatedStore::kFolder,
                                               .to = "/repaired",
                                               .files = &store.disk,
                                               .random = &store.random});
  if (repaired) {
    invariant(storage::verify_store(store.disk, "/repaired").value().damage.empty(),
              "a repaired store is sound");
  }
  if (store.open()) return check_store_stays_the_same(store);
  invariant(!verified || !verified->damage.empty(), "verify finds what keeps a store from opening");
}

std::vector<std::string> log_seeds() {
  std::vector<std::string> seeds;
  seeds.reserve(6);
  for (char choice = 0; choice < 6; ++choice) {
    seeds.push_back(choice + small_store().image.at(small_store().paths[choice / 2]));
  }
  return seeds;
}

}  // namespace

const Target kLogTarget{"log", log_seeds, run_log};

}  // namespace oneseek::fuzz
