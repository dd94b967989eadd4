#pragma once

#include <memory>
#include <string>

#include "storage/system/invariant.h"
#include "storage/transaction.h"

namespace oneseek::storage {

/// One key's root and pages, for the length of one command. A type keeps its structures in it.
///
/// After a write that fails, the collection may be half changed, so undo its transaction. Open a
/// key only once at a time if it is written, and keep its database selected meanwhile.
class Collection {
 public:
  /// An absent key gives an empty one. `wrong_type` if the key holds another type. The bytes of
  /// `key` must outlast it.
  [[nodiscard]] static Result<std::unique_ptr<Collection>> read(Reader& reader,
                                                                std::string_view key, Type type);
  /// The same, for writing too.
  [[nodiscard]] static Result<std::unique_ptr<Collection>> edit(Transaction& transaction,
                                                                std::string_view key, Type type);
  /// An empty one with no expiry, which takes the place of whatever the key holds once it is saved.
  [[nodiscard]] static std::unique_ptr<Collection> create(Transaction& transaction,
                                                          std::string_view key, Type type);
  /// Like `read`, for a root that has been looked up with `Fetch::stored`.
  [[nodiscard]] static Result<std::unique_ptr<Collection>> of(Reader& reader, std::string_view key,
                                                              const Item& item);
  /// `transaction` is its reader.
  void allow_writes(Transaction& transaction) { transaction_ = &transaction; }

  /// As of when it was opened; so too for `body`.
  [[nodiscard]] bool existed() const { return existed_; }
  [[nodiscard]] std::string_view body() const { return root_.body; }
  [[nodiscard]] const std::optional<CollectionId>& id() const { return root_.id; }
  [[nodiscard]] uint64_t size_bytes() const { return root_.size_bytes; }
  [[nodiscard]] Reader& reader() const { return *reader_; }

  /// The bytes last until the page is written.
  [[nodiscard]] Result<std::optional<std::string_view>> find_page(PageNumber number) const;
  /// A page that must be there. So a loss gives an error, and never a shorter collection.
  [[nodiscard]] Result<std::string_view> page(PageNumber number) const;

  // Writing.

  /// The size that a page, or a structure's part of the root, should not pass by much.
  [[nodiscard]] size_t page_bytes() const { return transaction().page_bytes(); }
  /// A number that no page has had. The first call gives the collection its ID.
  [[nodiscard]] Result<uint64_t> new_page_number();
  [[nodiscard]] Result<> put_page(PageNumber number, std::string bytes);
  [[nodiscard]] Result<> erase_page(PageNumber number);
  /// Keeps `size_bytes` about right.
  void note_growth(uint64_t bytes) { root_.size_bytes += bytes; }
  void note_shrinkage(uint64_t bytes) { root_.size_bytes -= std::min(bytes, root_.size_bytes); }
  void set_expiry(int64_t at_ms) { expires_at_ms_ = at_ms; }

  /// Writes the root. Every change ends with this or with `remove`, which is what WATCH sees.
  [[nodiscard]] Result<> save(std::string_view body);
  /// Deletes the key, in constant time.
  [[nodiscard]] Result<> remove();

 private:
  Collection(Reader& reader, std::string_view key, Type type)
      : reader_(&reader), key_(key), type_(type) {}

  [[nodiscard]] Transaction& transaction() const {
    invariant(transaction_ != nullptr, "a collection that is written was opened for that");
    return *transaction_;
  }

  Reader* reader_;
  Transaction* transaction_ = nullptr;
  std::string_view key_;
  Type type_;
  bool existed_ = false;
  int64_t expires_at_ms_ = kNoExpiry;
  Root root_;
};

/// Gives a type the three ways to open it. `Structure::from` makes one of a Collection.
template <typename Structure, Type kType>
struct Opens {
  [[nodiscard]] static Result<Structure> read(Reader& reader, std::string_view key) {
    return Collection::read(reader, key, kType).and_then(Structure::from);
  }
  [[nodiscard]] static Result<Structure> edit(Transaction& transaction, std::string_view key) {
    return Collection::edit(transaction, key, kType).and_then(Structure::from);
  }
  [[nodiscard]] static Result<Structure> create(Transaction& transaction, std::string_view key) {
    return Structure::from(Collection::create(transaction, key, kType));
  }

 private:
  friend Structure;
  Opens() = default;
};

}  // namespace oneseek::storage
