#include "storage/store/record_cache.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

uint64_t hash_of(RecordCache::Key key) {
  return mix(key.position + mix(key.table_id));
}

/// A uniform choice among `sets`, which a change of that number alters only to or from a set that
/// comes or goes. It draws from the next power of two until it hits; a hit in the lower half stands
/// for the choice that half as many would have given.
size_t set_number(uint64_t hash, size_t sets) {
  const size_t span = std::bit_ceil(sets);
  uint64_t draw = hash;
  for (uint64_t tries = 1; (draw & (span - 1)) >= sets; ++tries) draw = mix(hash + tries);
  const size_t number = draw & (span - 1);
  return number >= span / 2 ? number : hash & (span / 2 - 1);
}

}  // namespace

/// Entries lie end to end, oldest first, each a Key and a slot. All zeros is an empty set.
class RecordCache::Set {
 public:
  static constexpr size_t kIndexBytes = 256;
  static constexpr size_t kIndexBytesPerEntry = 4;

  [[nodiscard]] std::optional<std::string_view> find(Key key, uint8_t tag, unsigned warmth) {
    for (size_t i = 0; i < count_; ++i) {
      if (tags_[i] != tag || std::memcmp(&bytes_[begin_of(i)], &key, sizeof key) != 0) continue;
      if (warmth != 0 && heats_[i] < kHottest) ++heats_[i];
      const size_t begin = begin_of(i) + sizeof key;
      return std::string_view(bytes_.data() + begin, ends_[i] - begin);
    }
    return std::nullopt;
  }

  void add(Key key, uint8_t tag, std::string_view slot) {
    // Halving after each turnover lets today's hot keys displace yesterday's.
    if (++added_since_cooling_ > 2 * count_) {
      added_since_cooling_ = 0;
      for (uint8_t& heat : heats_) heat /= 2;
    }
    const size_t size_bytes = sizeof key + slot.size();
    while (count_ == kMaxEntries || begin_of(count_) + size_bytes > bytes_.size()) {
      remove(std::min_element(heats_.begin(), heats_.begin() + count_) - heats_.begin());
    }
    std::ranges::copy(slot, store(&bytes_[begin_of(count_)], key));
    ends_[count_] = static_cast<uint16_t>(begin_of(count_) + size_bytes);
    tags_[count_] = tag;
    heats_[count_++] = 1;
  }

 private:
  static constexpr size_t kMaxEntries = 63;
  static constexpr uint8_t kHottest = 63;

  [[nodiscard]] size_t begin_of(size_t entry) const { return entry == 0 ? 0 : ends_[entry - 1]; }

  void remove(size_t entry) {
    const size_t begin = begin_of(entry);
    const size_t end = ends_[entry];
    std::memmove(&bytes_[begin], bytes_.data() + end, begin_of(count_) - end);
    for (--count_; entry < count_; ++entry) {
      tags_[entry] = tags_[entry + 1];
      heats_[entry] = heats_[entry + 1];
      ends_[entry] = static_cast<uint16_t>(ends_[entry + 1] - (end - begin));
    }
  }

  uint8_t count_;
  std::array<uint8_t, kMaxEntries> tags_;
  uint8_t added_since_cooling_;
  std::array<uint8_t, kMaxEntries> heats_;
  std::array<uint16_t, kMaxEntries + 1> ends_;
  std::array<char, kSetBytes - kIndexBytes> bytes_;
};

Result<> RecordCache::resize(size_t size_bytes) {
  static_assert(sizeof(Set) == kSetBytes);
  const size_t before = sets_;
  const size_t after = std::min(size_bytes / kSetBytes, max_sets_);
  if (after > 0 && memory_.data() == nullptr) {
    auto memory = ZeroedMemory::allocate(max_sets_ * kSetBytes, max_sets_ * kSetBytes);
    ONESEEK_TRY(memory);
    memory_ = std::move(*memory);
  }
  // What is touched now shows in the system's figures, from which the next size follows.
  for (size_t set = before; set < after; ++set) memory_.data()[set * kSetBytes] = 0;
  sets_ = after;
  if (after >= before) return {};
  for (Stripe& stripe : stripes_) const std::lock_guard past_its_last_user(stripe.mutex);
  memory_.give_back(after * kSetBytes, before * kSetBytes);
  return {};
}

RecordCache::Set* RecordCache::lock_set(uint64_t hash, std::unique_lock<std::mutex>& lock) {
  const size_t sets = sets_.load(std::memory_order_acquire);
  if (sets == 0) return nullptr;
  const size_t number = set_number(hash, sets);
  lock = std::unique_lock(stripes_[number % stripes_.size()].mutex);
  return number < sets_.load(std::memory_order_acquire) ? memory_.data<Set>() + number : nullptr;
}

void RecordCache::prefetch_set(Key key) const {
  const size_t sets = sets_.load(std::memory_order_acquire);
  if (sets == 0) return;
  prefetch_range({memory_.data() + set_number(hash_of(key), sets) * kSetBytes, Set::kIndexBytes});
}

std::optional<std::string_view> RecordCache::find(Key key, char* out, unsigned warmth) {
  const uint64_t hash = hash_of(key);
  std::unique_lock<std::mutex> lock;
  Set* const set = lock_set(hash, lock);
  const auto slot =
      set == nullptr ? std::nullopt : set->find(key, static_cast<uint8_t>(hash >> 56), warmth);
  if (!slot) return std::nullopt;
  return std::string_view(out, slot->copy(out, slot->size()));
}

void RecordCache::add(Key key, std::string_view slot) {
  const uint64_t hash = hash_of(key);
  const auto tag = static_cast<uint8_t>(hash >> 56);
  std::unique_lock<std::mutex> lock;
  Set* const set = lock_set(hash, lock);
  if (set == nullptr || slot.size() > kMaxSlotBytes || set->find(key, tag, 0)) return;
  set->add(key, tag, slot);
  ++added_;
  added_bytes_ += Set::kIndexBytesPerEntry + sizeof key + slot.size();
}

}  // namespace oneseek::storage
