#include "storage/store/read_sketch.h"

#include <algorithm>
#include <array>

namespace oneseek::storage {
namespace {

constexpr unsigned kCounterBits = 4;
constexpr uint64_t kHighestCount = 15;

struct Counters {
  Counters(const HashedKey& key, size_t words) {
    const uint64_t bits = mix(key.filter_bits + key.space);
    word = scale(bits, words);
    for (size_t i = 0; i < shifts.size(); ++i) shifts[i] = (bits >> (4 * i)) % 16 * kCounterBits;
  }

  [[nodiscard]] uint64_t lowest_in(uint64_t value) const {
    uint64_t lowest = kHighestCount;
    for (const uint64_t shift : shifts) lowest = std::min(lowest, value >> shift & kHighestCount);
    return lowest;
  }

  size_t word;
  std::array<uint64_t, 3> shifts{};
};

}  // namespace

void ReadSketch::count(const HashedKey& key) {
  const Counters counters(key, words_.size());
  uint64_t value = words_[counters.word].load(std::memory_order_relaxed);
  const uint64_t lowest = counters.lowest_in(value);
  // So the hottest keys write nothing, and threads share their cache lines.
  if (lowest == kHighestCount) return;
  for (const uint64_t shift : counters.shifts) {
    if ((value >> shift & kHighestCount) == lowest) value += uint64_t{1} << shift;
  }
  words_[counters.word].store(value, std::memory_order_relaxed);
}

unsigned ReadSketch::reads(const HashedKey& key) const {
  const Counters counters(key, words_.size());
  return static_cast<unsigned>(
      counters.lowest_in(words_[counters.word].load(std::memory_order_relaxed)));
}

void ReadSketch::halve() {
  constexpr uint64_t kLowThreeOfEachFour = 0x7777'7777'7777'7777;
  for (std::atomic<uint64_t>& word : words_) {
    word.store(word.load(std::memory_order_relaxed) >> 1 & kLowThreeOfEachFour,
               std::memory_order_relaxed);
  }
}

bool ReadSketch::is_crowded() const {
  constexpr uint64_t kHighestMeanCount = 5;
  const size_t sampled = std::min<size_t>(words_.size(), 256);
  uint64_t sum = 0;
  for (size_t i = 0; i < sampled; ++i) {
    for (uint64_t value = words_[i].load(std::memory_order_relaxed); value != 0;
         value >>= kCounterBits) {
      sum += value & kHighestCount;
    }
  }
  return sum > kHighestMeanCount * sampled * (64 / kCounterBits);
}

}  // namespace oneseek::storage
