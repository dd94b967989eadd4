#include "storage/page.h"

#include "storage/base/limits.h"

namespace oneseek::storage {

std::string PageId::key() const {
  std::string bytes;
  bytes.reserve(2 * sizeof collection);
  append(bytes, collection);
  append_varint(bytes, page.number);
  append_varint(bytes, page.index);
  return bytes;
}

std::optional<Root> Root::decode(std::string_view bytes) {
  Root root;
  uint8_t has_pages = 0;
  if (!take(bytes, has_pages) || has_pages > 1) return std::nullopt;
  root.size_bytes = bytes.size();
  if (has_pages == 1 && (!take(bytes, root.id.emplace()) || !take_varint(bytes, root.size_bytes) ||
                         !take_varint(bytes, root.next_page))) {
    return std::nullopt;
  }
  root.body = bytes;
  return root;
}

std::string Root::encode() const {
  constexpr size_t kLongestStartBytes = 40;
  std::string bytes;
  bytes.reserve(kLongestStartBytes + body.size());
  bytes.push_back(id ? 1 : 0);
  if (id) {
    append(bytes, *id);
    append_varint(bytes, size_bytes);
    append_varint(bytes, next_page);
  }
  bytes.append(body);
  return bytes;
}

std::optional<PagedStringBody> PagedStringBody::decode(std::string_view body) {
  constexpr uint64_t kSmallestPageBytes = 16;
  PagedStringBody decoded{};
  if (!take(body, decoded) || decoded.length > kMaxValueBytes ||
      decoded.page_bytes < kSmallestPageBytes || decoded.page_bytes > kMaxValueBytes) {
    return std::nullopt;
  }
  return decoded;
}

tl::unexpected<Error> broken_collection() {
  return fail(
      ErrorCode::damaged,
      "a part of the key's value is missing or malformed; delete the key, or restore a backup");
}

}  // namespace oneseek::storage
