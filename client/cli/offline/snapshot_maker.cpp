#include "client/cli/offline/snapshot_maker.h"

#include "client/cli/records/text.h"
#include "storage/collections/transfer.h"
#include "storage/snapshot/snapshot.h"
#include "storage/system/file_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

Result<SnapshotMaker> SnapshotMaker::create(storage::BuildOptions options,
                                            std::string scratch_folder) {
  auto builder = storage::SnapshotBuilder::create(options);
  ONESEEK_TRY(builder);
  SnapshotMaker maker;
  maker.options_ = std::move(options);
  maker.scratch_folder_ = std::move(scratch_folder);
  maker.builder_ = std::move(*builder);
  return maker;
}

Result<> SnapshotMaker::move_to_store() {
  auto store = storage::Engine::open({.folder = scratch_folder_,
                                      .sync = storage::SyncMode::everysec,
                                      .memory_bytes = size_t{64} << 20,
                                      .background_threads = false});
  ONESEEK_TRY(store);
  store_ = std::move(*store);
  const std::string strings = scratch_folder_ + "/strings";
  ONESEEK_TRY(std::exchange(builder_, nullptr)->finish_as(strings));
  ONESEEK_TRY(store_->restore(strings, false));
  return options_.files->remove(strings);
}

Result<> SnapshotMaker::add(const InputRecord& record) {
  if (builder_ && (record.type == storage::Type::string || options_.fingerprint_bits))
    return builder_->add(record.key, record.value, record.expires_at_ms, record.database);
  if (builder_) ONESEEK_TRY(move_to_store());

  // A store that is behind with its merges asks writers to wait. This one is its own maintainer.
  for (bool due = store_->backpressure().delay.count() > 0; due;)
    ONESEEK_TRY(store_->maintain().map([&](bool worked) { due = worked; }));
  storage::Transaction transaction = store_->begin();
  transaction.select(record.database);
  if (const Result<> stored = import_piece(transaction, record.piece()); !stored)
    return fail(stored.error().code, excerpt(record.key) + ": " + stored.error().message);
  (void)transaction.commit();
  return {};
}

Result<uint64_t> SnapshotMaker::finish() {
  if (builder_) return builder_->finish();
  const std::string whole = scratch_folder_ + "/whole";
  ONESEEK_TRY(store_->write_snapshot(whole));
  const auto snapshot = storage::Snapshot::open(whole);
  ONESEEK_TRY(snapshot);
  ONESEEK_TRY(install_file(*options_.files, whole, options_.path));
  return (*snapshot)->keys();
}

}  // namespace oneseek::cli
