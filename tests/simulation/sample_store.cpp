#include "tests/simulation/sample_store.h"

#include <algorithm>
#include <array>

#include "storage/snapshot/snapshot_builder.h"
#include "storage/store/manifest.h"
#include "storage/system/invariant.h"
#include "storage/table/table.h"

namespace oneseek::simulation {
namespace {

constexpr int64_t kSampleExpiryMs = 4'000'000'000'000;

Result<> put_all(SimulatedStore& store, const Contents& contents) {
  for (const auto& [key, value] : contents) {
    ONESEEK_TRY(store.put(key, value.bytes, value.expires_at_ms));
  }
  return {};
}

Result<> build_and_push(SimulatedStore& store, const char* name, const Contents& contents,
                        storage::BuildOptions options) {
  options.path = std::string(SimulatedStore::kFolder) + "/built";
  options.files = &store.disk;
  options.random = &store.random;
  const auto builder = storage::SnapshotBuilder::create(options);
  ONESEEK_TRY(builder);
  for (const auto& [key, value] : contents) ONESEEK_TRY((*builder)->add(key, value.bytes));
  ONESEEK_TRY((*builder)->finish());
  const auto upload = store.catalog->upload(name);
  ONESEEK_TRY(upload);
  ONESEEK_TRY((*upload)->append(store.disk.image().at(options.path)));
  ONESEEK_TRY((*upload)->commit());
  return store.disk.remove(options.path);
}

Result<> write_sample(SimulatedStore& store) {
  ONESEEK_TRY(store.open());
  ONESEEK_TRY(put_all(store, sample_snapshot_contents()));
  ONESEEK_TRY(store.catalog->create("values", *store.engine));
  ONESEEK_TRY(
      build_and_push(store, "members", sample_snapshot_contents(), {.fingerprint_bits = 24}));
  ONESEEK_TRY(store.put("key:1", "newer, in a table"));
  ONESEEK_TRY(store.erase("key:2"));
  store.close();

  ONESEEK_TRY(store.open());
  ONESEEK_TRY(store.put("key:3", "newer, in the log", kSampleExpiryMs));
  ONESEEK_TRY(store.erase("key:4"));
  storage::Transaction batch = store.engine->begin();
  ONESEEK_TRY(batch.increment("counter", -7));
  ONESEEK_TRY(batch.persist("expiring"));
  return store.engine->wait(batch.commit());
}

/// One run of three tables, and a log that deletes some of its keys.
Result<> prepare_merge(SimulatedStore& store) {
  ONESEEK_TRY(store.open());
  const Contents frozen = merging_snapshot_contents();
  ONESEEK_TRY(build_and_push(store, "values", frozen, {.digest_bits = 11}));
  ONESEEK_TRY(build_and_push(store, "members", frozen, {.fingerprint_bits = 27}));
  ONESEEK_TRY(put_all(store, merging_store_contents()));
  constexpr std::array kDeleted{"a", "b", "c", "d"};
  for (const char* key : kDeleted) ONESEEK_TRY(store.put(key, std::string(2100, 'd')));
  ONESEEK_TRY(store.engine->compact());
  for (const char* key : kDeleted) ONESEEK_TRY(store.erase(key));
  return {};
}

bool uses_part_of_a_table(SimulatedDisk& disk) {
  const auto manifest = storage::Manifest::read(disk, SimulatedStore::kFolder).value();
  return std::ranges::any_of(manifest.runs, [&](const auto& run) {
    const std::string path = storage::table_path(SimulatedStore::kFolder, run.front().number);
    return run.size() > 1 &&
           run.front().first > storage::Table::open(disk, path).value().front()->first_position();
  });
}

Result<> write_and_clear(SimulatedStore& store) {
  ONESEEK_TRY(store.open());
  ONESEEK_TRY(store.put("cleared", "from a table"));
  ONESEEK_TRY(store.engine->compact());
  ONESEEK_TRY(store.put("cleared too", "from the log"));
  {
    storage::Transaction transaction = store.engine->begin();
    ONESEEK_TRY(transaction.clear());
    ONESEEK_TRY(store.engine->wait(transaction.commit()));
  }
  return put_all(store, cleared_store_contents());
}

}  // namespace

DiskImage make_sample_store() {
  SimulatedStore store;
  storage::invariant(write_sample(store).has_value(), "the sample store can be written");
  store.close();
  return store.disk.image();
}

Contents sample_snapshot_contents() {
  Contents contents{{"", {"the empty key"}},
                    {"empty", {""}},
                    {std::string("\0\xff\n", 3), {std::string("\xfe\0", 2)}},
                    {"expiring", {"soon", kSampleExpiryMs}},
                    {"large", {std::string(2100, 'v')}}};
  for (int i = 0; i < 20; ++i) contents["key:" + std::to_string(i)] = {std::to_string(i * i)};
  return contents;
}

Contents sample_store_contents() {
  Contents contents = sample_snapshot_contents();
  contents["key:1"] = {"newer, in a table"};
  contents.erase("key:2");
  contents["key:3"] = {"newer, in the log", kSampleExpiryMs};
  contents.erase("key:4");
  contents["counter"] = {"-7"};
  contents["expiring"] = {"soon"};
  return contents;
}

DiskImage make_merging_store() {
  SimulatedStore prepared;
  storage::invariant(prepare_merge(prepared).has_value(), "the merging store can be written");
  prepared.close();
  for (uint64_t steps = 0;; ++steps) {
    SimulatedStore store(2, prepared.disk.image());
    storage::invariant(store.open().has_value(), "the merging store opens");
    store.disk.schedule({.after_steps = steps, .steps = SimulatedDisk::kForEver, .death = true});
    storage::invariant(!store.engine->compact(), "some step of the merge leaves part of a table");
    store.kill();
    // A start deletes the tables that the merge had done with.
    if (uses_part_of_a_table(store.disk) && store.open()) return store.disk.image();
  }
}

Contents merging_snapshot_contents() {
  const std::string text = ":pack my box with five dozen liquor jugs\xff";
  Contents contents{{std::string(3000, 'k'), {"a key outside its block"}}};
  for (size_t i = 0; i < 700; ++i) {
    const std::string number = std::to_string(i);
    contents[number + text.substr(0, i % (text.size() + 1))] = {std::string(70, 'v') + number};
  }
  return contents;
}

Contents merging_store_contents() {
  Contents contents;
  for (size_t i = 0; i < 20; ++i) {
    contents["large:" + std::to_string(i)] = {std::string(2100 + i, 'v')};
  }
  return contents;
}

DiskImage make_cleared_store() {
  SimulatedStore store;
  storage::invariant(write_and_clear(store).has_value(), "the cleared store can be written");
  store.kill();
  const auto logs = storage::Manifest::read(store.disk, SimulatedStore::kFolder).value().logs;
  DiskImage image = store.disk.image();
  image.at(storage::log_path(SimulatedStore::kFolder, logs[1])) += "half of a group of writes";
  return image;
}

Contents cleared_store_contents() {
  return {{"first log, which it fills", {std::string(30'000, 'v')}}, {"second log", {"2"}}};
}

}  // namespace oneseek::simulation
