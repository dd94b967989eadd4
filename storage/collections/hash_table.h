#pragma once

#include "storage/collections/cell.h"
#include "storage/system/random.h"

namespace oneseek::storage {

/// Keys with values, in no order, by linear hashing: a lookup reads one page, and the table grows
/// and shrinks by one bucket at a time. The hash function follows from the collection's random ID.
///
/// Buckets are numbered as in a binary heap. With n of them they are n to 2n - 1, and each holds
/// the hashes that start with the bits of its number after the first. Growing splits bucket n into
/// 2n and 2n + 1. A table of one bucket lies in the root, and keeps its keys in the order they
/// came.
///
///   | keys varint | buckets varint | 1: the bucket, sized; more: | page number varint | bytes
///   varint |
///
/// The views that it returns last until the next write to the collection.
class HashTable {
 public:
  explicit HashTable(Collection& collection) : collection_(&collection) {}

  /// Takes its state off the front of a root's body. False if that is malformed. The body must
  /// outlast the table.
  [[nodiscard]] bool decode(std::string_view& body);
  void encode(std::string& body) const;

  [[nodiscard]] uint64_t size() const { return size_; }
  [[nodiscard]] Result<std::optional<std::string_view>> find(std::string_view key,
                                                             Load load = Load::pairs) const;
  /// Visits whole buckets from `cursor` on, until it has seen `count` keys or `visit` says to stop.
  /// Start at 0. Returns the next cursor, which is under 2^53, or 0 at the end. A key that stays
  /// throughout is visited exactly once, however the table changes between the calls.
  [[nodiscard]] Result<uint64_t> scan(uint64_t cursor, uint64_t count, Load load,
                                      const PairVisitor& visit) const;
  [[nodiscard]] Result<> for_each(Load load, const PairVisitor& visit) const;
  /// Visits one key, each with nearly the same chance. The table must not be empty.
  [[nodiscard]] Result<> pick(Random& random, Load load, const PairVisitor& visit) const;

  /// True if the key is new.
  [[nodiscard]] Result<bool> put(std::string_view key, std::string_view value);
  /// False if the key is absent.
  [[nodiscard]] Result<bool> erase(std::string_view key);

 private:
  struct Spot {
    uint64_t bucket;
    std::string_view node;
    std::optional<Pair> pair;
  };

  /// Only once the collection has an ID.
  [[nodiscard]] uint64_t hash_of(std::string_view key) const;
  [[nodiscard]] uint64_t hash_of(const Cell& key) const;
  [[nodiscard]] uint64_t bucket_of(uint64_t hash) const;
  [[nodiscard]] std::string_view only_bucket() const {
    return changed_bucket_ ? *changed_bucket_ : stored_bucket_;
  }
  [[nodiscard]] Result<std::string_view> read_bucket(uint64_t bucket) const;
  [[nodiscard]] Result<> write_bucket(uint64_t bucket, std::string node);
  [[nodiscard]] Result<Spot> locate(std::string_view key) const;
  /// Puts `other` in the place of `part` of the spot's bucket, and then splits or joins buckets.
  [[nodiscard]] Result<> replace(const Spot& spot, std::string_view part, std::string_view other);
  [[nodiscard]] Result<> split();
  [[nodiscard]] Result<> join();

  Collection* collection_;
  uint64_t size_ = 0;
  uint64_t buckets_ = 1;
  uint64_t page_number_ = 0;        ///< A bucket's number is its page's index.
  uint64_t node_bytes_ = 0;         ///< Of all buckets.
  std::string_view stored_bucket_;  ///< In the root, so that a read copies nothing.
  std::optional<std::string> changed_bucket_;
};

}  // namespace oneseek::storage
