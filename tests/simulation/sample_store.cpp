#include "tests/simulation/sample_store.h"

#include "storage/snapshot/snapshot_builder.h"
#include "storage/system/invariant.h"

namespace oneseek::simulation {
namespace {

constexpr int64_t kSampleExpiryMs = 4'000'000'000'000;

Result<> push_fingerprints(SimulatedStore& store, const Contents& members) {
  const std::string path = std::string(SimulatedStore::kFolder) + "/built";
  const auto builder = storage::SnapshotBuilder::create(
      {.path = path, .fingerprint_bits = 24, .files = &store.disk, .random = &store.random});
  ONESEEK_TRY(builder);
  for (const auto& [key, value] : members) ONESEEK_TRY((*builder)->add(key, ""));
  ONESEEK_TRY((*builder)->finish());
  const auto upload = store.catalog->upload("members");
  ONESEEK_TRY(upload);
  ONESEEK_TRY((*upload)->append(store.disk.image().at(path)));
  ONESEEK_TRY((*upload)->commit());
  return store.disk.remove(path);
}

Result<> write_sample(SimulatedStore& store) {
  ONESEEK_TRY(store.open());
  for (const auto& [key, value] : sample_snapshot_contents()) {
    ONESEEK_TRY(store.put(key, value.bytes, value.expires_at_ms));
  }
  ONESEEK_TRY(store.catalog->create("values", *store.engine));
  ONESEEK_TRY(push_fingerprints(store, sample_snapshot_contents()));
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

}  // namespace oneseek::simulation
