#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

#include "storage/record.h"
#include "storage/system/invariant.h"
#include "storage/system/zeroed_memory.h"

namespace oneseek::storage {

/// An entry's offset in its arena, in units of 8 bytes. Zero is no entry.
using EntryRef = uint32_t;

/// What the chains hash. It differs for one key in two spaces, so that a key which is written after
/// each flush of its database does not make a long chain.
[[nodiscard]] inline uint64_t chain_hash(Place place) {
  constexpr uint64_t kOddMultiplier = 0x9e3779b97f4a7c15;
  return place.position + place.space * kOddMultiplier;
}

/// One write in memory, followed by its encoded record. A key's first entry stands in the chain for
/// good, and leads to the later ones.
struct Entry {
  /// The sequence number of a write that was undone: past every horizon.
  static constexpr Ticket kUndone = kLastTicket + 1;

  uint64_t hash;  ///< See chain_hash.
  std::atomic<Ticket> sequence;
  std::atomic<EntryRef> next;    ///< In the chain.
  std::atomic<EntryRef> newest;  ///< Of this key. Zero unless this is the key's first entry.
  EntryRef older;                ///< Of this key.
  uint32_t record_bytes;

  [[nodiscard]] std::string_view encoded() const {
    return {reinterpret_cast<const char*>(this + 1), record_bytes};
  }
  [[nodiscard]] Record record() const {
    Record decoded;
    (void)decode_record(encoded(), decoded);
    return decoded;
  }
};

/// Passes a dead arena's memory on to the next, so that the system need not clear it again.
class SpareMemory {
 public:
  ZeroedMemory exchange(ZeroedMemory memory) {
    const std::lock_guard lock(mutex_);
    return std::exchange(memory_, std::move(memory));
  }

 private:
  std::mutex mutex_;
  ZeroedMemory memory_;
};

/// Entries, one after another in the order of their writes. They never move and are never freed,
/// which is what lets readers go without locks. One thread at a time appends.
class Arena {
 public:
  static constexpr EntryRef kFirst = 1;
  static constexpr size_t kUnitBytes = 8;

  /// Only the part of `capacity_bytes` that is used takes memory.
  Arena(size_t capacity_bytes, size_t expected_bytes, std::shared_ptr<SpareMemory> spare)
      : memory_(spare ? spare->exchange(ZeroedMemory()) : ZeroedMemory()),
        capacity_bytes_(capacity_bytes),
        expected_bytes_(expected_bytes),
        spare_(std::move(spare)) {
    if (memory_.data() == nullptr) memory_ = ZeroedMemory(capacity_bytes, expected_bytes);
  }
  ~Arena() {
    if (spare_ && size_bytes() <= expected_bytes_) spare_->exchange(std::move(memory_));
  }

  [[nodiscard]] static size_t max_entry_bytes(const Record& record) {
    return sizeof(Entry) + record.key.size() + record.value.size() + kMaxRecordOverheadBytes +
           kUnitBytes;
  }

  [[nodiscard]] Entry& operator[](EntryRef ref) const {
    return *reinterpret_cast<Entry*>(memory_.data() + ref * kUnitBytes);
  }
  [[nodiscard]] EntryRef after(EntryRef ref) const {
    const size_t size_bytes = sizeof(Entry) + (*this)[ref].record_bytes;
    return ref + static_cast<EntryRef>((size_bytes + kUnitBytes - 1) / kUnitBytes);
  }
  /// All entries before this are complete.
  [[nodiscard]] EntryRef end() const { return end_.load(std::memory_order_acquire); }
  [[nodiscard]] size_t size_bytes() const { return (end() - kFirst) * kUnitBytes; }

  /// `older` is the key's newest entry so far. `first` marks a key's first entry.
  EntryRef append(uint64_t hash, Ticket sequence, const Record& record, EntryRef older,
                  bool first) {
    const EntryRef ref = end();
    invariant(ref * kUnitBytes + max_entry_bytes(record) <= capacity_bytes_, "the arena has room");
    char* bytes = reinterpret_cast<char*>(&(*this)[ref] + 1);
    const auto record_bytes = static_cast<uint32_t>(encode_record(record, bytes) - bytes);
    new (&(*this)[ref]) Entry{hash, sequence, 0, first ? ref : 0, older, record_bytes};
    end_.store(after(ref), std::memory_order_release);
    return ref;
  }

 private:
  ZeroedMemory memory_;
  size_t capacity_bytes_;
  size_t expected_bytes_;
  std::shared_ptr<SpareMemory> spare_;
  alignas(kCacheLineBytes) std::atomic<EntryRef> end_{kFirst};
};

}  // namespace oneseek::storage
