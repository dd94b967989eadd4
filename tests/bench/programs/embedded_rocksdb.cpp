#include <rocksdb/db.h>

#include <condition_variable>
#include <thread>

#include "tests/bench/programs/embedded_store.h"

namespace oneseek::bench {
namespace {

class EmbeddedRocksDb final : public EmbeddedStore {
 public:
  EmbeddedRocksDb(const std::string& folder, uint64_t keys) {
    rocksdb::Options options;
    options.create_if_missing = true;
    options.IncreaseParallelism(2);
    options.OptimizeLevelStyleCompaction();
    // The block cache has room for all the data.
    options.OptimizeForPointLookup(64 + ((2 * keys * (kKeyBytes + kValueBytes)) >> 20));
    options.compression_per_level.clear();
    options.compression = rocksdb::kNoCompression;
    rocksdb::DB* opened = nullptr;
    check(rocksdb::DB::Open(options, folder, &opened));
    database_.reset(opened);
    syncer_ = std::jthread([this](const std::stop_token& stop) { sync_every_second(stop); });
  }

  void write(std::span<const Pair> pairs) override {
    batch_.Clear();
    for (const Pair& pair : pairs) check(batch_.Put(pair.key(), pair.value()));
    check(database_->Write({}, &batch_));
  }

  void sync() override { check(database_->SyncWAL()); }

  bool merging() override {
    using Properties = rocksdb::DB::Properties;
    return std::ranges::any_of(
        std::array{&Properties::kMemTableFlushPending, &Properties::kNumRunningFlushes,
                   &Properties::kCompactionPending, &Properties::kNumRunningCompactions},
        [&](const std::string* property) {
          uint64_t count = 0;
          require(database_->GetIntProperty(*property, &count), "RocksDB lacks " + *property);
          return count > 0;
        });
  }

  void prepare_for_reads() override {
    check(database_->Flush({}));
    await_merges();
    // Reading every block fills the block cache.
    const std::unique_ptr<rocksdb::Iterator> records(database_->NewIterator(reading_));
    for (records->SeekToFirst(); records->Valid();) records->Next();
    check(records->status());
  }

  bool holds_each(PairBatch pairs) override {
    rocksdb::PinnableSlice value;
    return std::ranges::all_of(pairs, [&](const Pair& pair) {
      value.Reset();
      check(database_->Get(reading_, database_->DefaultColumnFamily(), pair.key(), &value));
      return matches(value, pair);
    });
  }

  bool holds_all(PairBatch pairs) override {
    const auto keys = keys_of<rocksdb::Slice>(pairs);
    std::array<rocksdb::PinnableSlice, kBatchKeys> values;
    std::array<rocksdb::Status, kBatchKeys> statuses;
    database_->MultiGet(reading_, database_->DefaultColumnFamily(), kBatchKeys, keys.data(),
                        values.data(), statuses.data());
    std::ranges::for_each(statuses, check);
    return std::ranges::equal(values, pairs, matches);
  }

 private:
  static void check(const rocksdb::Status& status) {
    if (!status.ok()) require(false, "RocksDB: " + status.ToString());
  }

  static bool matches(const rocksdb::Slice& value, const Pair& pair) {
    return value.ToStringView() == pair.value();
  }

  void sync_every_second(const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any stopped;
    const auto stopping = [&] { return stop.stop_requested(); };
    while (!stopped.wait_for(lock, stop, std::chrono::seconds(1), stopping)) sync();
  }

  std::unique_ptr<rocksdb::DB> database_;
  rocksdb::ReadOptions reading_;
  rocksdb::WriteBatch batch_;
  std::jthread syncer_;
};

}  // namespace

std::unique_ptr<EmbeddedStore> open_rocksdb(const std::string& folder, uint64_t keys) {
  return std::make_unique<EmbeddedRocksDb>(folder, keys);
}

}  // namespace oneseek::bench
