#include "storage/collections/hash_table.h"

#include <bit>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {
namespace {

/// A cursor is the top 53 bits of a hash, which survive a client that keeps it in a double.
constexpr int kHashToCursorShift = 11;
constexpr uint64_t kMostBuckets = uint64_t{1} << 48;

/// How many bits of a hash a bucket's number fixes.
int depth_of(uint64_t bucket) {
  return 63 - std::countl_zero(bucket);
}

/// The first hash after the bucket's, or 0 after the last.
uint64_t end_of(uint64_t bucket) {
  return bucket == 1 ? 0 : (bucket + 1) << (64 - depth_of(bucket));
}

}  // namespace

bool HashTable::decode(std::string_view& body) {
  if (!take_varint(body, size_) || !take_varint(body, buckets_)) return false;
  if (buckets_ != 1) {
    return buckets_ > 1 && buckets_ <= kMostBuckets && collection_->id() &&
           take_varint(body, page_number_) && take_varint(body, node_bytes_);
  }
  if (!take_sized(body, stored_bucket_)) return false;
  node_bytes_ = stored_bucket_.size();
  return true;
}

void HashTable::encode(std::string& body) const {
  constexpr size_t kNumbersBytes = 8;
  body.reserve(body.size() + kNumbersBytes + only_bucket().size());
  append_varint(body, size_);
  append_varint(body, buckets_);
  if (buckets_ == 1) return append_sized(body, only_bucket());
  append_varint(body, page_number_);
  append_varint(body, node_bytes_);
}

uint64_t HashTable::hash_of(std::string_view key) const {
  const auto [first, second] = collection_->id().value_or(CollectionId{});
  const uint64_t point = first % kPrime;
  const PolynomialDigest digest{point, mod_prime(Uint128{point} * point)};
  return MultiplyShift{second | 1}(mix(digest(key)));
}

uint64_t HashTable::hash_of(const Cell& key) const {
  uint64_t hash = 0;
  if (std::string_view hint = key.bytes; key.outside() && take(hint, hash)) return hash;
  return hash_of(key.bytes);
}

uint64_t HashTable::bucket_of(uint64_t hash) const {
  const int depth = depth_of(buckets_) + 1;
  const uint64_t deeper = uint64_t{1} << depth | hash >> (64 - depth);
  return deeper < 2 * buckets_ ? deeper : deeper / 2;
}

Result<std::string_view> HashTable::read_bucket(uint64_t bucket) const {
  if (bucket == 1) return only_bucket();
  return collection_->page({page_number_, bucket});
}

Result<> HashTable::write_bucket(uint64_t bucket, std::string node) {
  if (bucket != 1) return collection_->put_page({page_number_, bucket}, std::move(node));
  changed_bucket_ = std::move(node);
  return {};
}

Result<HashTable::Spot> HashTable::locate(std::string_view key) const {
  const uint64_t bucket = buckets_ == 1 ? 1 : bucket_of(hash_of(key));
  const auto node = read_bucket(bucket);
  ONESEEK_TRY(node);
  Pair pair;
  for (std::string_view rest = *node; !rest.empty();) {
    if (!take_pair(rest, pair)) return broken_collection();
    if (pair.key.size != key.size() || (pair.key.outside() && hash_of(pair.key) != hash_of(key)))
      continue;
    const auto bytes = read_cell(*collection_, pair.key);
    ONESEEK_TRY(bytes);
    if (*bytes == key) return Spot{bucket, *node, pair};
  }
  return Spot{bucket, *node, std::nullopt};
}

Result<std::optional<std::string_view>> HashTable::find(std::string_view key, Load load) const {
  const auto spot = locate(key);
  ONESEEK_TRY(spot);
  if (!spot->pair) return std::nullopt;
  if (load == Load::keys) return std::string_view();
  return read_cell(*collection_, spot->pair->value).map([](std::string_view value) {
    return std::optional(value);
  });
}

Result<uint64_t> HashTable::scan(uint64_t cursor, uint64_t count, Load load,
                                 const PairVisitor& visit) const {
  if (cursor > kLastPosition >> kHashToCursorShift) return 0;
  uint64_t hash = cursor << kHashToCursorShift;
  // The bucket may have been joined with one that an earlier call has visited.
  const uint64_t first_hash = collection_->id() ? hash : 0;
  uint64_t seen = 0;
  do {
    const uint64_t bucket = bucket_of(hash);
    const auto node = read_bucket(bucket);
    ONESEEK_TRY(node);
    Pair pair;
    for (std::string_view rest = *node; !rest.empty();) {
      if (!take_pair(rest, pair)) return broken_collection();
      if (hash == first_hash && hash != 0 && hash_of(pair.key) < hash) continue;
      const Result<bool> go_on = visit_pair(*collection_, pair, load, visit);
      ONESEEK_TRY(go_on);
      if (!*go_on) count = 0;
      ++seen;
    }
    hash = end_of(bucket);
  } while (hash != 0 && seen < count);
  return hash >> kHashToCursorShift;
}

Result<> HashTable::for_each(Load load, const PairVisitor& visit) const {
  ONESEEK_TRY(collection_->reader().spend(buckets_ - 1));
  bool go_on = true;
  uint64_t seen = 0;
  ONESEEK_TRY(
      scan(0, UINT64_MAX, load, [&](std::string_view key, std::string_view value) -> Result<bool> {
        ++seen;
        if (!go_on) return false;
        return visit(key, value).map([&](bool more) { return go_on = more; });
      }));
  // A reply may have announced the size.
  if (go_on && seen != size_) return broken_collection();
  return {};
}

Result<> HashTable::pick(Random& random, Load load, const PairVisitor& visit) const {
  // Drawing a bucket and then one of its keys would favour those in small buckets. So it draws one
  // of more places than most buckets fill, and starts again if that place is empty.
  constexpr int kMostDraws = 10'000;
  for (int draw = 0; draw < kMostDraws; ++draw) {
    const uint64_t bucket = bucket_of(random.next());
    const auto pairs = read_bucket(bucket).and_then(pairs_in);
    ONESEEK_TRY(pairs);
    const uint64_t places = bucket == 1 ? 0 : (size_ * 3 / 2 >> depth_of(bucket)) + 2;
    const uint64_t place = scale(random.next(), std::max(places, pairs->size()));
    if (place < pairs->size())
      return visit_pair(*collection_, (*pairs)[place], load, visit).map([](bool /*go_on*/) {});
  }
  return broken_collection();
}

Result<bool> HashTable::put(std::string_view key, std::string_view value) {
  const auto spot = locate(key);
  ONESEEK_TRY(spot);
  std::string cells;
  std::string_view replaced = spot->node.substr(spot->node.size());
  if (spot->pair) {
    if (!spot->pair->value.outside() && spot->pair->value.bytes == value) return false;
    replaced = spot->pair->value.encoded;
  } else {
    ++size_;
    ONESEEK_TRY(append_cell(*collection_, cells, key, [&] {
      const uint64_t hash = hash_of(key);
      return std::string(bytes_of(&hash));
    }));
  }
  ONESEEK_TRY(append_cell(*collection_, cells, value));
  if (spot->pair) ONESEEK_TRY(free_cell(*collection_, spot->pair->value));
  ONESEEK_TRY(replace(*spot, replaced, cells));
  return !spot->pair;
}

Result<bool> HashTable::erase(std::string_view key) {
  const auto spot = locate(key);
  ONESEEK_TRY(spot);
  if (!spot->pair) return false;
  --size_;
  ONESEEK_TRY(free_pair(*collection_, *spot->pair));
  ONESEEK_TRY(replace(*spot, spot->pair->encoded(), {}));
  return true;
}

Result<> HashTable::replace(const Spot& spot, std::string_view part, std::string_view other) {
  node_bytes_ += other.size() - part.size();
  ONESEEK_TRY(write_bucket(spot.bucket, spliced(spot.node, part, other)));
  // The mean is kept under a page, since the bucket that is next to be split has up to twice that.
  // One write changes the size by a page at most, and a few steps keep up with it.
  const uint64_t page_bytes = collection_->page_bytes();
  for (int step = 0; step < 4; ++step) {
    if (node_bytes_ > std::max(page_bytes, buckets_ * page_bytes / 8 * 5)) {
      ONESEEK_TRY(split());
    } else if (node_bytes_ < (buckets_ - 1) * page_bytes / 4) {
      ONESEEK_TRY(join());
    }
  }
  return {};
}

Result<> HashTable::split() {
  const uint64_t bucket = buckets_;
  if (bucket == 1) {
    ONESEEK_TRY(
        collection_->new_page_number().map([&](uint64_t number) { page_number_ = number; }));
  }
  const auto pairs = read_bucket(bucket).and_then(pairs_in);
  ONESEEK_TRY(pairs);
  std::array<std::string, 2> halves;
  for (const Pair& pair : *pairs)
    halves[hash_of(pair.key) >> (63 - depth_of(bucket)) & 1] += pair.encoded();
  for (const uint64_t half : {0, 1})
    ONESEEK_TRY(write_bucket(2 * bucket + half, std::move(halves[half])));
  ++buckets_;
  return bucket == 1 ? write_bucket(1, {}) : collection_->erase_page({page_number_, bucket});
}

Result<> HashTable::join() {
  const uint64_t bucket = buckets_ - 1;
  std::string joined;
  for (const uint64_t half : {2 * bucket, 2 * bucket + 1}) {
    ONESEEK_TRY(read_bucket(half).map([&](std::string_view node) { joined += node; }));
    ONESEEK_TRY(collection_->erase_page({page_number_, half}));
  }
  --buckets_;
  return write_bucket(bucket, std::move(joined));
}

}  // namespace oneseek::storage
