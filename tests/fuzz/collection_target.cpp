// Input: | type 1 | a root, sized | for each page: | number, index varints | its bytes, sized |
//
// They are stored as they are, and so get good checksums, as in a snapshot that anyone has sealed.

#include "storage/check/repair.h"
#include "storage/check/verify.h"
#include "storage/collections/transfer.h"
#include "storage/snapshot/snapshot.h"
#include "storage/store/merging_cursor.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/targets.h"
#include "tests/simulation/simulated_store.h"
#include "tests/storage/collections/sample_rows.h"

namespace oneseek::fuzz {
namespace {

constexpr std::string_view kCollectionKey = "key";
constexpr const char* kCollectionSnapshot = "/store/collection";

void open_with_tiny_pages(simulation::SimulatedStore& store) {
  store.options.page_bytes = 64;
  store.options.memory_bytes = 1 << 20;
  storage::invariant(store.open().has_value(), "an empty store opens");
}

Result<> store_root_and_pages(storage::Engine& engine, storage::Type type, std::string_view input) {
  std::string_view bytes;
  if (!storage::take_sized(input, bytes)) bytes = input;
  storage::Transaction transaction = engine.begin();
  ONESEEK_TRY(transaction.put_stored(kCollectionKey, {bytes, storage::kNoExpiry, type}));
  const auto id = storage::Root::decode(bytes).value_or(storage::Root()).id;
  for (storage::PageNumber page; id && storage::take_varint(input, page.number) &&
                                 storage::take_varint(input, page.index) &&
                                 storage::take_sized(input, bytes);) {
    ONESEEK_TRY(transaction.put_page({*id, page}, std::string(bytes)));
  }
  (void)transaction.commit();
  return {};
}

void run_collection(std::string_view input) {
  using storage::invariant;
  const auto type =
      storage::kCollectionTypes[take_choice(input) % storage::kCollectionTypes.size()];
  simulation::SimulatedStore store;
  open_with_tiny_pages(store);
  if (!store_root_and_pages(*store.engine, type, input)) return;

  // Nodes that share their children can stand for more elements than there is time to visit.
  constexpr uint64_t kMostPages = 100'000;
  storage::Reader reader = store.engine->read();
  reader.hurry(kMostPages);
  const auto ignore = [](const storage::Piece& /*piece*/) { return Result<>(); };
  const bool exported = export_some(reader, 0, std::nullopt, ignore).has_value();
  if (reader.interruption()) return;
  {
    storage::Transaction transaction = store.engine->begin();
    transaction.hurry(kMostPages);
    (void)import_piece(
        transaction, {kCollectionKey, sample_rows(type, 40, "more"), storage::kNoExpiry, type, 1});
  }

  invariant(store.engine->write_snapshot(kCollectionSnapshot).has_value(), "a snapshot is written");
  const bool sound = verify_snapshot(store.disk, kCollectionSnapshot).value().damage.empty();
  invariant(exported || !sound, "what passes verification can be exported");
  const storage::RepairReport report = storage::repair_snapshot({.from = kCollectionSnapshot,
                                                                 .to = "/store/repaired",
                                                                 .files = &store.disk,
                                                                 .random = &store.random})
                                           .value();
  invariant(report.complete == sound && report.keys == (sound ? 1 : 0),
            "repair keeps a collection exactly if it is sound");
}

std::string collection_seed(size_t choice, size_t elements) {
  simulation::SimulatedStore store;
  open_with_tiny_pages(store);
  const storage::Type type = storage::kCollectionTypes[choice];
  storage::Transaction transaction = store.engine->begin();
  storage::invariant(import_piece(transaction, {kCollectionKey, sample_rows(type, elements),
                                                storage::kNoExpiry, type}) &&
                         store.engine->wait(transaction.commit()) &&
                         store.engine->write_snapshot(kCollectionSnapshot),
                     "a seed can be built");

  std::string seed(1, static_cast<char>(choice));
  const auto snapshot = storage::Snapshot::open(kCollectionSnapshot, store.disk).value();
  storage::MergingCursor records({0, storage::pages_of(0)}, {}, 0, snapshot->view().runs);
  for (Result<> moved = records.seek(0); moved && records.valid(); moved = records.next()) {
    const storage::Record& record = records.record();
    if (storage::holds_pages(record.space))
      seed += record.key.substr(sizeof(storage::CollectionId));
    storage::append_sized(seed, record.value);
  }
  return seed;
}

std::vector<std::string> collection_seeds() {
  std::vector<std::string> seeds;
  for (size_t choice = 0; choice < storage::kCollectionTypes.size(); ++choice) {
    for (const size_t elements : {2, 12, 40}) seeds.push_back(collection_seed(choice, elements));
  }
  return seeds;
}

}  // namespace

const Target kCollectionTarget{"collection", collection_seeds, run_collection};

}  // namespace oneseek::fuzz
