// The part of Reader that reads the pages of collections.

#include <algorithm>

#include "storage/reader.h"
#include "storage/store/copies.h"
#include "storage/store/view.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

size_t Reader::PageHash::operator()(const std::pair<Space, PageId>& page) const {
  const auto& [collection, number] = page.second;
  return mix(mix(collection[0] + number.number) + number.index);
}

Result<> Reader::spend(uint64_t pages) {
  if (!pages_left_) return {};
  if (pages <= *pages_left_) {
    *pages_left_ -= pages;
    return {};
  }
  interruption_ = Interruption{};
  return fail(ErrorCode::unavailable, "the request is too long for this thread");
}

void Reader::load(const Interruption& interruption) const {
  if (interruption.cold_page)
    load_in(interruption.space, std::array<std::string_view, 1>{*interruption.cold_page});
}

Result<std::optional<std::string_view>> Reader::get_page(const PageId& id) {
  ONESEEK_TRY(spend(1));
  const Space space = pages_of(space_);
  if (changed_pages_) {
    const auto changed = changed_pages_->find({space, id});
    if (changed != changed_pages_->end()) return std::optional<std::string_view>(changed->second);
  }
  const std::string key = id.key();
  if (pages_left_ && !cached_in(space, std::array<std::string_view, 1>{key})) {
    interruption_ = {key, space};
    return fail(ErrorCode::unavailable, "the request would wait for the disk");
  }
  return find(view_->hasher(key, space), Fetch::stored).map([](const std::optional<Item>& page) {
    return page ? std::optional(page->value) : std::nullopt;
  });
}

Result<> Reader::present(Item& item, Fetch fetch) {
  if (fetch == Fetch::stored) return {};
  if (item.type != Type::paged_string) {
    if (fetch == Fetch::value) return wrong_type(item.type, Type::string);
    item.value = {};
    return {};
  }
  const std::optional<Root> root = Root::decode(item.value);
  const auto string = root && root->id ? PagedStringBody::decode(root->body) : std::nullopt;
  if (!string) return broken_collection();
  item.type = Type::string;
  if (fetch == Fetch::size_only) {
    item.value = {item.value.data(), string->length};
    return {};
  }
  return assemble(*root->id, *string).map([&](std::string_view bytes) { item.value = bytes; });
}

Result<std::string_view> Reader::assemble(const CollectionId& id, PagedStringBody string) {
  ONESEEK_TRY(check_room_for_copy(string.length));
  ONESEEK_TRY(spend(string.length / string.page_bytes));
  char* const bytes = copies_->room(string.length);
  copies_->keep(string.length);
  std::fill_n(bytes, string.length, '\0');
  for (uint64_t offset = 0; offset < string.length; offset += string.page_bytes) {
    const auto page = get_page({id, {PagedStringBody::kNumber, offset / string.page_bytes}});
    ONESEEK_TRY(page);
    if (*page) (*page)->copy(&bytes[offset], std::min(string.page_bytes, string.length - offset));
  }
  return std::string_view(bytes, string.length);
}

}  // namespace oneseek::storage
