#include "storage/collections/editable_string.h"

#include "storage/base/limits.h"

namespace oneseek::storage {
namespace {

/// A string of up to so many pages is cheap to write whole, and costs fewer reads that way.
constexpr uint64_t kMostPlainPages = 4;

/// A walk of so many plain bytes is about as much work as a page is.
constexpr uint64_t kPlainBytesPerPage = 1024;

std::string_view without_trailing_zeros(std::string_view bytes) {
  return bytes.substr(0, bytes.find_last_not_of('\0') + 1);
}

void overwrite(std::string& target, uint64_t offset, std::string_view bytes) {
  target.resize(std::max<uint64_t>(target.size(), offset + bytes.size()));
  bytes.copy(target.data() + offset, bytes.size());
}

}  // namespace

Result<EditableString> EditableString::read(Reader& reader, std::string_view key) {
  const auto found = reader.get_lazily(key);
  ONESEEK_TRY(found);
  EditableString string(reader, key);
  if (!*found) return string;

  const Item& item = (*found)->item;
  string.existed_ = true;
  string.expires_at_ms_ = item.expires_at_ms;
  if (item.type == Type::string) {
    string.stored_ = **found;
    string.size_ = item.value.size();
    return string;
  }
  if (item.type != Type::paged_string) return wrong_type(item.type, Type::string);
  auto pages = Collection::of(reader, key, item);
  ONESEEK_TRY(pages);
  const auto body = PagedStringBody::decode((*pages)->body());
  if (!body || !(*pages)->id()) return broken_collection();
  string.pages_ = std::move(*pages);
  string.size_ = body->length;
  string.page_bytes_ = body->page_bytes;
  return string;
}

Result<EditableString> EditableString::edit(Transaction& transaction, std::string_view key) {
  auto string = read(transaction, key);
  ONESEEK_TRY(string);
  string->transaction_ = &transaction;
  if (string->pages_) string->pages_->allow_writes(transaction);
  return string;
}

EditableString EditableString::create(Transaction& transaction, std::string_view key) {
  EditableString string(transaction, key);
  string.transaction_ = &transaction;
  return string;
}

Result<std::string_view> EditableString::plain_range(uint64_t offset, uint64_t size_bytes) const {
  ONESEEK_TRY(reader_->spend(size_bytes / kPlainBytesPerPage));
  if (edited_) return std::string_view(*edited_).substr(offset, size_bytes);
  return reader_->range_of(stored_, offset, size_bytes);
}

Result<std::string_view> EditableString::page_at(uint64_t index) const {
  const uint64_t start = index * page_bytes_;
  if (start >= size_) return std::string_view();
  const auto found = pages_->find_page({PagedStringBody::kNumber, index});
  ONESEEK_TRY(found);
  const std::string_view page = found->value_or(std::string_view());
  if (page.size() > std::min(page_bytes_, size_ - start)) return broken_collection();
  return page;
}

Result<> EditableString::for_each_piece(uint64_t offset, uint64_t size_bytes,
                                        const Visitor& visit) const {
  if (offset >= size_) return {};
  const uint64_t end = offset + std::min(size_bytes, size_ - offset);
  // The steps through a plain string double, so a walk that ends early has read little.
  for (uint64_t step = kPlainBytesPerPage; !pages_ && offset < end; offset += step, step *= 2) {
    const auto range = plain_range(offset, std::min(step, end - offset));
    ONESEEK_TRY(range);
    if (!visit(offset, *range)) return {};
  }
  for (; offset < end; offset += page_bytes_ - offset % page_bytes_) {
    const auto page = page_at(offset / page_bytes_);
    ONESEEK_TRY(page);
    const uint64_t skipped = offset % page_bytes_;
    if (skipped < page->size() && !visit(offset, page->substr(skipped, end - offset))) break;
  }
  return {};
}

Result<std::string> EditableString::get(uint64_t offset, uint64_t size_bytes) const {
  ONESEEK_TRY(reader_->spend(size_bytes / kPlainBytesPerPage));
  std::string bytes(size_bytes, '\0');
  ONESEEK_TRY(for_each_piece(offset, size_bytes, [&](uint64_t at, std::string_view piece) {
    piece.copy(&bytes[at - offset], piece.size());
    return true;
  }));
  return bytes;
}

Result<> EditableString::put(uint64_t offset, std::string_view bytes) {
  invariant(transaction_ != nullptr, "a string that is written was opened for that");
  invariant(within(offset, bytes.size(), kMaxValueBytes), "a string grows within the limit");
  const uint64_t size = std::max(size_, offset + bytes.size());
  if (!pages_ && size > kMostPlainPages * transaction_->page_bytes()) ONESEEK_TRY(cut_into_pages());
  if (pages_) {
    ONESEEK_TRY(put_in_pages(offset, bytes));
  } else {
    if (!edited_) {
      const auto whole = plain_range(0, size_);
      ONESEEK_TRY(whole);
      edited_.emplace(*whole);
    }
    overwrite(*edited_, offset, bytes);
  }
  size_ = size;
  return {};
}

Result<> EditableString::cut_into_pages() {
  const auto whole = plain_range(0, size_);
  ONESEEK_TRY(whole);
  page_bytes_ = transaction_->page_bytes();
  pages_ = Collection::create(*transaction_, key_, Type::paged_string);
  pages_->set_expiry(expires_at_ms_);
  ONESEEK_TRY(pages_->new_page_number());
  for (uint64_t index = 0; index * page_bytes_ < size_; ++index) {
    ONESEEK_TRY(replace_page(index, {}, whole->substr(index * page_bytes_, page_bytes_)));
  }
  return {};
}

Result<> EditableString::put_in_pages(uint64_t offset, std::string_view bytes) {
  std::string page;
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, page_bytes_ - offset % page_bytes_);
    const auto old = page_at(offset / page_bytes_);
    ONESEEK_TRY(old);
    page.assign(*old);
    overwrite(page, offset % page_bytes_, piece);
    ONESEEK_TRY(replace_page(offset / page_bytes_, *old, page));
    offset += piece.size();
    bytes.remove_prefix(piece.size());
  }
  return {};
}

Result<> EditableString::replace_page(uint64_t index, std::string_view old, std::string_view page) {
  page = without_trailing_zeros(page);
  if (page == old) return {};
  pages_->note_growth(page.size());
  pages_->note_shrinkage(old.size());
  const PageNumber number{PagedStringBody::kNumber, index};
  return page.empty() ? pages_->erase_page(number) : pages_->put_page(number, std::string(page));
}

void EditableString::clear() {
  pages_.reset();
  edited_.emplace();
  size_ = 0;
}

Result<> EditableString::save() {
  ONESEEK_TRY(put(0, {}));  // Leaves the bytes in `pages_` or in `edited_`.
  if (!pages_) return transaction_->put_stored(key_, {*edited_, expires_at_ms_});
  const PagedStringBody body{size_, page_bytes_};
  return pages_->save(bytes_of(&body));
}

}  // namespace oneseek::storage
