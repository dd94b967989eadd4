#include "client/cli/offline/snapshot_maker.h"

#include "client/cli/records/text.h"
#include "storage/collections/transfer.h"
#include "storage/snapshot/snapshot.h"
#include "storage/store/merging_cursor.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

Result<SnapshotMaker> SnapshotMaker::create(storage::BuildOptions options,
                                            std::string scratch_folder) {
  SnapshotMaker maker;
  maker.keeps_values_ = !options.fingerprint_bits;
  maker.scratch_folder_ = std::move(scratch_folder);
  auto builder = storage::SnapshotBuilder::create(std::move(options));
  ONESEEK_TRY(builder);
  maker.builder_ = std::move(*builder);
  return maker;
}

Result<storage::Transaction> SnapshotMaker::begin(storage::Database database) {
  if (!store_) {
    auto store = storage::Engine::open({.folder = scratch_folder_,
                                        .sync = storage::SyncMode::everysec,
                                        .memory_bytes = size_t{64} << 20,
                                        .background_threads = false});
    ONESEEK_TRY(store);
    store_ = std::move(*store);
  }
  // A store that is behind with its merges asks writers to wait. This one is its own maintainer.
  for (bool due = store_->backpressure().delay.count() > 0; due;)
    ONESEEK_TRY(store_->maintain().map([&](bool worked) { due = worked; }));
  Result<storage::Transaction> transaction = store_->begin();
  transaction->select(database);
  return transaction;
}

Result<> SnapshotMaker::add(const InputRecord& record) {
  if (store_has_keys_ && record.part == 0) ONESEEK_TRY(drop_from_store(record));
  if (record.type == storage::Type::string || !keeps_values_)
    return builder_->add(record.key, record.value, record.expires_at_ms, record.database);
  Result<> added = add_collection(record);
  if (!added) added.error().message.insert(0, excerpt(record.key) + ": ");
  return added;
}

Result<> SnapshotMaker::drop_from_store(const InputRecord& record) {
  Result<storage::Transaction> transaction = begin(record.database);
  ONESEEK_TRY(transaction);
  return transaction->erase(record.key).map([&](bool /*found*/) { (void)transaction->commit(); });
}

Result<> SnapshotMaker::add_collection(const InputRecord& record) {
  Result<storage::Transaction> transaction = begin(record.database);
  ONESEEK_TRY(transaction);
  ONESEEK_TRY(import_piece(*transaction, record.piece()));
  if (record.part == 0) {
    const auto item = transaction->get(record.key, storage::Fetch::stored);
    ONESEEK_TRY(item);
    const storage::Space space = storage::snapshot_space(record.database);
    const auto root = *item && !record.more ? storage::Root::decode((*item)->value) : std::nullopt;
    if (root && !root->id) {
      return builder_->add_stored({.key = record.key,
                                   .value = (*item)->value,
                                   .expires_at_ms = (*item)->expires_at_ms,
                                   .type = record.type,
                                   .space = space});
    }
    // An earlier record of the key must stay gone, even if this one expires.
    ONESEEK_TRY(builder_->add_stored(
        {.key = record.key, .kind = storage::RecordKind::deletion, .space = space}));
  }
  (void)transaction->commit();
  store_has_keys_ = true;
  return {};
}

Result<> SnapshotMaker::sort_store() {
  const std::string path = scratch_folder_ + "/collections";
  ONESEEK_TRY(std::exchange(store_, nullptr)->write_snapshot(path));
  const auto snapshot = storage::Snapshot::open(path);
  ONESEEK_TRY(snapshot);
  for (const storage::Database database : (*snapshot)->read().databases()) {
    const storage::Space space = storage::snapshot_space(database);
    storage::MergingCursor records({space, storage::pages_of(space)}, {}, 0,
                                   (*snapshot)->view().runs);
    ONESEEK_TRY(records.seek(0));
    while (records.valid()) {
      ONESEEK_TRY(records.load_value());
      ONESEEK_TRY(builder_->add_stored(records.record()));
      ONESEEK_TRY(records.next());
    }
  }
  return {};
}

Result<uint64_t> SnapshotMaker::finish() {
  if (store_has_keys_) ONESEEK_TRY(sort_store());
  return builder_->finish();
}

}  // namespace oneseek::cli
