// The part of Reader that keeps a thread from waiting for the disk.

#include <array>

#include "storage/memory/memory_table.h"
#include "storage/reader.h"
#include "storage/store/cold_bucket.h"
#include "storage/store/lookup.h"
#include "storage/system/fault_monitor.h"

namespace oneseek::storage {
namespace {

using BucketBuffer = std::array<char, kMaxBlockBytes>;

uint64_t offset_in(const Table& table, std::string_view bytes) {
  return bytes.data() - table.file().bytes().data();
}

/// Follows a lookup through the ranges of the tables' files that it will read, and touches none of
/// them. For what `cache` lacks, `copy(bucket)` puts a bucket into `buffer`, or ends the walk by
/// returning false. `need(table, bytes)` hears of a large record, which lies outside its bucket.
template <typename Copy, typename Need>
void follow_lookup(const View& view, Ticket horizon, RecordCache* cache, const HashedKey& key,
                   BucketBuffer& buffer, Copy copy, Need need) {
  if (find_in_memory(view, key, horizon) != nullptr) return;
  for_each_candidate(view.runs, key, [&](const Table& table, std::string_view bytes) {
    if (bytes.empty()) return true;
    auto slot =
        cache == nullptr ? std::nullopt : cache->peek({table.id(), key.position}, buffer.data());
    if (!slot) {
      const ColdBucket bucket{cache, &table, key.position, offset_in(table, bytes), bytes.size()};
      if (!copy(bucket)) return false;
      bucket.offer(slot.emplace(buffer.data(), bytes.size()));
      if (!table.narrow(*slot, key.position)) return false;
    }
    Record record;
    if (!table.decode(*slot, record)) return true;
    if (!record.outside) return record.key != key.key;
    if (record.stub().position != key.position) return true;
    need(table, {record.key.data(), record.key.size() + record.value.size()});
    return false;
  });
}

/// Lets the waits for memory of a batch's filters overlap, and then those of its sets.
void prefetch_sets(RunSpan runs, const RecordCache& cache, std::span<const HashedKey> keys) {
  for (const HashedKey& key : keys) {
    for (const auto& run : runs) {
      const Table* table = run->table_for(key);
      if (table != nullptr) prefetch(&table->filter_line(table->block_of(key.position), key));
    }
  }
  for (const HashedKey& key : keys) {
    for (const auto& run : runs) {
      const Table* table = run->table_for(key);
      if (table == nullptr) continue;
      const size_t block = table->block_of(key.position);
      if (!table->filter_line(block, key).may_contain(key.filter_bits)) continue;
      prefetch(table->directory_entry(block, key.position));
      cache.prefetch_set({table->id(), key.position});
      break;
    }
  }
}

}  // namespace

void Reader::expect_reads(std::span<const std::string_view> keys) const {
  std::array<HashedKey, kLookupBatch> hashed;
  const size_t count = std::min(keys.size(), hashed.size());
  for (size_t i = 0; i < count; ++i) {
    hashed[i] = view_->hasher(keys[i], space_);
    for (const auto& table : view_->memory) table->prefetch_bucket(hashed[i].place());
  }
  size_t on_disk = 0;
  for (size_t i = 0; i < count; ++i) {
    if (find_in_memory(*view_, hashed[i], horizon_) == nullptr) hashed[on_disk++] = hashed[i];
  }
  const auto in_tables = std::span(hashed).first(on_disk);
  if (cache_ != nullptr) return prefetch_sets(view_->runs, *cache_, in_tables);
  if (!FaultMonitor::of_this_thread().cold()) prefetch_records(view_->runs, in_tables);
}

bool Reader::cached_in(Space space, std::span<const std::string_view> keys,
                       std::vector<ColdBucket>* wanted) {
  const bool has_files = !view_->runs.empty() || view_->membership;
  if (!has_files || (cache_ == nullptr && !FaultMonitor::of_this_thread().cold())) [[likely]]
    return true;
  return probe(space, keys, cache_ == nullptr ? nullptr : wanted);
}

bool Reader::probe(Space space, std::span<const std::string_view> keys,
                   std::vector<ColdBucket>* wanted) {
  BucketBuffer buffer;
  bool all_cached = true;
  const auto note = [&](bool is_cached) {
    FaultMonitor::of_this_thread().probed(is_cached);
    all_cached = all_cached && is_cached;
    return is_cached;
  };
  const auto copy = [&](const ColdBucket& bucket) {
    const MappedFile& file = bucket.table->file();
    if (wanted != nullptr && file.direct().descriptor >= 0) {
      wanted->push_back(bucket);
      return note(false);
    }
    if (!note(file.read_if_cached(bucket.offset, bucket.size_bytes, buffer.data()))) return false;
    copies().keep_bucket(file.bytes().substr(bucket.offset, bucket.size_bytes),
                         {buffer.data(), bucket.size_bytes});
    return true;
  };
  const auto need = [&](const Table& table, std::string_view bytes) {
    note(table.file().cached(offset_in(table, bytes), bytes.size()));
  };
  for (size_t i = 0; view_->membership && i < keys.size(); ++i) {
    view_->membership->follow_lookup(
        view_->hasher.position(keys[i]),
        [&](const MappedFile& file, auto... range) { return note(file.read_if_cached(range...)); });
  }
  // Every key is probed, even after a miss: a probe starts its read, so the reads overlap.
  std::array<HashedKey, kLookupBatch> room;
  for (size_t done = 0; done < keys.size(); done += room.size()) {
    const auto batch = std::span(room).first(std::min(room.size(), keys.size() - done));
    for (size_t i = 0; i < batch.size(); ++i) batch[i] = view_->hasher(keys[done + i], space);
    if (cache_ != nullptr && batch.size() > 1) prefetch_sets(view_->runs, *cache_, batch);
    for (const HashedKey& key : batch)
      follow_lookup(*view_, horizon_, cache_, key, buffer, copy, need);
  }
  return all_cached;
}

void Reader::load_in(Space space, std::span<const std::string_view> keys) const {
  BucketBuffer buffer;
  // The lookup itself will report a failure.
  const auto read = [&](const Table& table, uint64_t offset, size_t size_bytes) {
    return table.file().read(offset, size_bytes, buffer.data()).has_value();
  };
  const auto copy = [&](const ColdBucket& bucket) {
    return read(*bucket.table, bucket.offset, bucket.size_bytes);
  };
  const auto need = [&](const Table& table, std::string_view bytes) {
    if (bytes.size() > buffer.size())
      table.file().read_ahead(offset_in(table, bytes), bytes.size());
    while (!bytes.empty() &&
           read(table, offset_in(table, bytes), std::min(buffer.size(), bytes.size()))) {
      bytes.remove_prefix(std::min(buffer.size(), bytes.size()));
    }
  };
  for (size_t i = 0; view_->membership && i < keys.size(); ++i) {
    view_->membership->follow_lookup(
        view_->hasher.position(keys[i]),
        [](const MappedFile& file, auto... range) { return file.read(range...).has_value(); });
  }
  for (const std::string_view key : keys) {
    follow_lookup(*view_, horizon_, cache_, view_->hasher(key, space), buffer, copy, need);
  }
}

}  // namespace oneseek::storage
