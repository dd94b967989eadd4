#include "storage/memory/chained_table.h"

#include <cmath>
#include <thread>

namespace oneseek::storage {

ChainedTable::ChainedTable(const Arena& arena, Random& random, size_t buckets)
    : arena_(&arena), random_(&random) {
  current_ = draw_buckets(buckets);
}

ChainedTable::Buckets* ChainedTable::draw_buckets(size_t count) {
  const size_t size_bytes = count * sizeof(uint64_t);
  arrays_.push_back(std::make_unique<Buckets>(
      Buckets{MultiplyAddShift::draw(*random_), count, ZeroedMemory(size_bytes)}));
  bytes_ += size_bytes;
  // Twice the classic bound on the longest chain under random placement, 3 ln n / ln ln n.
  const double log_n = std::log(static_cast<double>(std::max<size_t>(count, 16)));
  chain_limit_ = static_cast<size_t>(2 * 3 * log_n / std::log(log_n));
  return arrays_.back().get();
}

Entry* ChainedTable::find_during_rehash(const HashedKey& key) const {
  for (;; std::this_thread::yield()) {
    const uint64_t moves = moves_.load(std::memory_order_acquire);
    for (const Buckets* buckets : {draining_.load(), current_.load()}) {
      if (Entry* entry = buckets == nullptr ? nullptr : find_in(*buckets, key)) return entry;
    }
    if (moves % 2 == 0 && moves_.load(std::memory_order_acquire) == moves) return nullptr;
  }
}

uint64_t ChainedTable::link(EntryRef ref) {
  Entry& entry = (*arena_)[ref];
  std::atomic<uint64_t>& bucket = current_.load(std::memory_order_relaxed)->of(entry.hash);
  const uint64_t before = bucket.load(std::memory_order_relaxed);
  entry.next.store(static_cast<EntryRef>(before), std::memory_order_release);
  const uint64_t after = (before >> 32 << 32) | tag_of(entry.hash) | ref;
  bucket.store(after, std::memory_order_release);
  return after;
}

size_t ChainedTable::chain_length(uint64_t word) const {
  size_t length = 0;
  for (auto ref = static_cast<EntryRef>(word); ref != 0; ++length) {
    ref = (*arena_)[ref].next.load(std::memory_order_acquire);
  }
  return length;
}

void ChainedTable::insert(EntryRef ref) {
  const uint64_t word = link(ref);
  const size_t key_count = keys() + 1;
  keys_.store(key_count, std::memory_order_release);

  // Walking every chain would cost a cache miss an entry. The tags give nearly its length for
  // nothing; the walk is for chains with many tags, and a few others in case their keys share tags.
  size_t length = count_ones(word >> 32);
  if (length > 4 || key_count % 16 == 0) length = chain_length(word);
  if (length > longest_chain_.load(std::memory_order_relaxed)) longest_chain_ = length;

  const size_t count = current_.load(std::memory_order_relaxed)->count;
  if (draining_.load(std::memory_order_relaxed) != nullptr) {
    move_some_buckets();
  } else if (key_count > count) {
    start_rehash(2 * count);
  } else if (length > chain_limit_ && key_count >= keys_before_redraw_) {
    // No function parts keys that share a digest, so each redraw waits for inserts to pay for it.
    keys_before_redraw_ = key_count + count / 2;
    ++redraws_;
    start_rehash(count);
  }
}

void ChainedTable::start_rehash(size_t count) {
  Buckets* fresh = draw_buckets(count);
  drained_ = 0;
  longest_chain_ = 0;
  ++moves_;
  draining_ = current_.load();
  current_ = fresh;
  ++moves_;
}

void ChainedTable::move_some_buckets() {
  constexpr size_t kBucketsPerInsert = 16;
  const Buckets& old = *draining_.load(std::memory_order_relaxed);
  const size_t begin = drained_.load(std::memory_order_relaxed);
  const size_t end = std::min(begin + kBucketsPerInsert, old.count);
  for (size_t i = end; i < std::min(end + kBucketsPerInsert, old.count); ++i) {
    prefetch(&(*arena_)[static_cast<EntryRef>(old[i].load(std::memory_order_relaxed))]);
  }

  const uint64_t moves = ++moves_;
  for (size_t i = begin; i < end; ++i) {
    for (auto ref = static_cast<EntryRef>(old[i].load(std::memory_order_relaxed)); ref != 0;) {
      link(std::exchange(ref, (*arena_)[ref].next.load(std::memory_order_relaxed)));
    }
    old[i].store(0, std::memory_order_release);
  }
  drained_.store(end, std::memory_order_relaxed);
  if (end == old.count) draining_ = nullptr;
  moves_ = end == old.count ? (moves / kAtRest + 1) * kAtRest : moves + 1;
}

ChainStats ChainedTable::stats() const {
  constexpr size_t kMaxBucketsWalked = 65536;
  // During a rehash, the buckets that have yet to move are the fair sample.
  const Buckets* old = draining_.load();
  const Buckets& buckets = old != nullptr ? *old : *current_.load();
  const size_t begin = old != nullptr ? drained_.load() : 0;
  ChainStats stats{.keys = keys(),
                   .buckets = buckets.count,
                   .longest_chain = longest_chain_,
                   .redraws = redraws_};
  for (size_t i = begin; i < std::min(begin + kMaxBucketsWalked, buckets.count); ++i) {
    const size_t length = chain_length(buckets[i].load(std::memory_order_acquire));
    ++stats.histogram[std::min(length, stats.histogram.size() - 1)];
    stats.longest_chain = std::max<uint64_t>(stats.longest_chain, length);
  }
  return stats;
}

}  // namespace oneseek::storage
