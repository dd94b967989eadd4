#include "storage/collections/collection.h"

#include "storage/system/random.h"

namespace oneseek::storage {

Result<std::unique_ptr<Collection>> Collection::read(Reader& reader, std::string_view key,
                                                     Type type) {
  const auto found = reader.get(key, Fetch::stored);
  ONESEEK_TRY(found);
  if (!*found) return std::unique_ptr<Collection>(new Collection(reader, key, type));
  if ((*found)->type != type) return wrong_type((*found)->type, type);
  return of(reader, key, **found);
}

Result<std::unique_ptr<Collection>> Collection::of(Reader& reader, std::string_view key,
                                                   const Item& item) {
  std::unique_ptr<Collection> collection(new Collection(reader, key, item.type));
  const std::optional<Root> root = Root::decode(item.value);
  if (!root) return broken_collection();
  collection->existed_ = true;
  collection->expires_at_ms_ = item.expires_at_ms;
  collection->root_ = *root;
  return collection;
}

Result<std::unique_ptr<Collection>> Collection::edit(Transaction& transaction, std::string_view key,
                                                     Type type) {
  auto collection = read(transaction, key, type);
  if (collection) (*collection)->allow_writes(transaction);
  return collection;
}

std::unique_ptr<Collection> Collection::create(Transaction& transaction, std::string_view key,
                                               Type type) {
  std::unique_ptr<Collection> collection(new Collection(transaction, key, type));
  collection->transaction_ = &transaction;
  return collection;
}

Result<std::optional<std::string_view>> Collection::find_page(PageNumber number) const {
  if (!root_.id) return std::nullopt;
  return reader_->get_page({*root_.id, number});
}

Result<std::string_view> Collection::page(PageNumber number) const {
  // A root that is older than its pages would hand this number out again.
  if (number.number >= root_.next_page) return broken_collection();
  const auto found = find_page(number);
  ONESEEK_TRY(found);
  if (!*found) return broken_collection();
  return **found;
}

Result<uint64_t> Collection::new_page_number() {
  if (!root_.id) {
    Random& random = transaction().random();
    root_.id = {random.next(), random.next()};
    ONESEEK_TRY(put_page(kNamePage, std::string(key_)));
  }
  return root_.next_page++;
}

Result<> Collection::put_page(PageNumber number, std::string bytes) {
  if (!root_.id) return broken_collection();
  return transaction().put_page({*root_.id, number}, std::move(bytes));
}

Result<> Collection::erase_page(PageNumber number) {
  if (!root_.id) return broken_collection();
  return transaction().put_page({*root_.id, number}, std::nullopt);
}

Result<> Collection::save(std::string_view body) {
  Root root = root_;
  root.body = body;
  return transaction().put_stored(key_, {root.encode(), expires_at_ms_, type_});
}

Result<> Collection::remove() {
  return transaction().erase(key_).map([](bool /*existed*/) {});
}

}  // namespace oneseek::storage
