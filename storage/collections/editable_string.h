#pragma once

#include <functional>

#include "storage/collections/collection.h"

namespace oneseek::storage {

/// A string that is read and written by ranges, at a cost in proportion to the range. A short one
/// is a plain record. A long one is cut into pages at its first write, and zeros then take no room.
/// What Collection says of failures and lifetimes holds here too.
class EditableString {
 public:
  /// Gets stored bytes and their offset. Returns false to end the walk.
  using Visitor = std::function<bool(uint64_t offset, std::string_view bytes)>;

  /// An absent key gives an empty one. `wrong_type` if the key holds a collection.
  [[nodiscard]] static Result<EditableString> read(Reader& reader, std::string_view key);
  [[nodiscard]] static Result<EditableString> edit(Transaction& transaction, std::string_view key);
  /// An empty one with no expiry, which takes the place of whatever the key holds once it is saved.
  [[nodiscard]] static EditableString create(Transaction& transaction, std::string_view key);

  [[nodiscard]] bool existed() const { return existed_; }
  [[nodiscard]] uint64_t size() const { return size_; }
  [[nodiscard]] Reader& reader() const { return *reader_; }

  /// Visits what is stored of a range, in order. Bytes that it leaves out are zeros.
  [[nodiscard]] Result<> for_each_piece(uint64_t offset, uint64_t size_bytes,
                                        const Visitor& visit) const;
  /// Exactly so many bytes. Those past the end are zeros.
  [[nodiscard]] Result<std::string> get(uint64_t offset, uint64_t size_bytes) const;

  /// Overwrites a range, which ends within kMaxValueBytes. The string grows to hold it, with zeros
  /// in any gap.
  [[nodiscard]] Result<> put(uint64_t offset, std::string_view bytes);
  /// Makes it empty, and keeps its expiry.
  void clear();
  /// Ends a change.
  [[nodiscard]] Result<> save();

 private:
  EditableString(Reader& reader, std::string_view key) : reader_(&reader), key_(key) {}

  /// Some bytes of a string that has no pages.
  [[nodiscard]] Result<std::string_view> plain_range(uint64_t offset, uint64_t size_bytes) const;
  /// With no bytes past the string's end. An absent page is empty.
  [[nodiscard]] Result<std::string_view> page_at(uint64_t index) const;
  [[nodiscard]] Result<> cut_into_pages();
  [[nodiscard]] Result<> put_in_pages(uint64_t offset, std::string_view bytes);
  [[nodiscard]] Result<> replace_page(uint64_t index, std::string_view old, std::string_view page);

  Reader* reader_;
  Transaction* transaction_ = nullptr;
  std::string_view key_;
  bool existed_ = false;
  uint64_t size_ = 0;
  int64_t expires_at_ms_ = kNoExpiry;

  // The bytes are in the first of these that is set.
  std::unique_ptr<Collection> pages_;
  std::optional<std::string> edited_;
  LazyItem stored_;

  uint64_t page_bytes_ = 0;  ///< Of `pages_`.
};

}  // namespace oneseek::storage
