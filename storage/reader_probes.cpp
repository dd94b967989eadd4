// The part of Reader that keeps a thread from waiting for the disk.

#include <array>

#include "storage/memory/memory_table.h"
#include "storage/reader.h"
#include "storage/store/lookup.h"
#include "storage/system/fault_monitor.h"

namespace oneseek::storage {
namespace {

using BucketBuffer = std::array<char, kMaxBlockBytes>;

/// Follows a lookup through the ranges of the tables' files that it will read, and touches none of
/// them. `copy(table, bucket)` puts a bucket into `buffer`, or ends the walk by returning false.
/// `need(table, bytes)` hears of a large record, which lies outside its bucket.
template <typename Copy, typename Need>
void follow_lookup(const View& view, Ticket horizon, const HashedKey& key,
                   const BucketBuffer& buffer, Copy copy, Need need) {
  if (find_in_memory(view, key, horizon) != nullptr) return;
  for_each_candidate(view.runs, key, [&](const Table& table, std::string_view bucket) {
    if (bucket.empty()) return true;
    std::string_view slot(buffer.data(), bucket.size());
    if (!copy(table, bucket) || !table.narrow(slot, key.position)) return false;
    Record record;
    if (!table.decode(slot, record)) return true;
    if (!record.outside) return record.key != key.key;
    if (record.stub().position != key.position) return true;
    need(table, {record.key.data(), record.key.size() + record.value.size()});
    return false;
  });
}

uint64_t offset_in(const Table& table, std::string_view bytes) {
  return bytes.data() - table.file().bytes().data();
}

}  // namespace

bool Reader::cached_in(Space space, std::span<const std::string_view> keys) {
  const bool has_files = !view_->runs.empty() || view_->membership;
  if (!has_files || !FaultMonitor::of_this_thread().cold()) [[likely]]
    return true;
  return probe(space, keys);
}

bool Reader::probe(Space space, std::span<const std::string_view> keys) {
  BucketBuffer buffer;
  bool all_cached = true;
  const auto note = [&](bool is_cached) {
    FaultMonitor::of_this_thread().probed(is_cached);
    all_cached = all_cached && is_cached;
    return is_cached;
  };
  const auto copy = [&](const Table& table, std::string_view bucket) {
    if (!note(
            table.file().read_if_cached(offset_in(table, bucket), bucket.size(), buffer.data()))) {
      return false;
    }
    if (!copies_) copies_ = std::make_shared<BucketCopies>();
    copies_->keep(bucket, {buffer.data(), bucket.size()});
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
  for (const std::string_view key : keys) {
    follow_lookup(*view_, horizon_, view_->hasher(key, space), buffer, copy, need);
  }
  return all_cached;
}

void Reader::load_in(Space space, std::span<const std::string_view> keys) const {
  BucketBuffer buffer;
  // The lookup itself will report a failure.
  const auto copy = [&](const Table& table, std::string_view bytes) {
    return table.file().read(offset_in(table, bytes), bytes.size(), buffer.data()).has_value();
  };
  const auto need = [&](const Table& table, std::string_view bytes) {
    if (bytes.size() > buffer.size())
      table.file().read_ahead(offset_in(table, bytes), bytes.size());
    while (!bytes.empty() && copy(table, bytes.substr(0, buffer.size()))) {
      bytes.remove_prefix(std::min(buffer.size(), bytes.size()));
    }
  };
  for (size_t i = 0; view_->membership && i < keys.size(); ++i) {
    view_->membership->follow_lookup(
        view_->hasher.position(keys[i]),
        [](const MappedFile& file, auto... range) { return file.read(range...).has_value(); });
  }
  for (const std::string_view key : keys) {
    follow_lookup(*view_, horizon_, view_->hasher(key, space), buffer, copy, need);
  }
}

}  // namespace oneseek::storage
