#include "storage/collections/copy.h"

#include <deque>

#include "storage/collections/collection.h"
#include "storage/collections/rows.h"

namespace oneseek::storage {
namespace {

/// Reads in the selected database, and selects the other one only while it writes.
class Copier {
 public:
  Copier(Transaction& transaction, Database database, std::string_view to)
      : transaction_(transaction), database_(database), to_(to) {}

  Result<> copy(std::string_view from, const Item& item) {
    const auto root = item.type == Type::string ? Root{} : Root::decode(item.value);
    if (!root) return broken_collection();
    if (!root->id) return write([&] { return transaction_.put_stored(to_, item); });
    ONESEEK_TRY(transaction_.check_room(root->size_bytes));
    ONESEEK_TRY(transaction_.spend(root->size_bytes / transaction_.page_bytes()));
    return item.type == Type::paged_string ? copy_pages(*root, item.expires_at_ms)
                                           : copy_rows(from, item);
  }

 private:
  /// Each batch of rows writes the root again.
  static constexpr size_t kBatchBytes = size_t{1} << 20;

  template <typename Write>
  std::invoke_result_t<Write> write(Write run) {
    const Database source = transaction_.database();
    transaction_.select(database_);
    auto outcome = run();
    transaction_.select(source);
    return outcome;
  }

  Result<> copy_pages(const Root& root, int64_t expires_at_ms) {
    const auto string = PagedStringBody::decode(root.body);
    if (!string) return broken_collection();
    const auto copy = Collection::create(transaction_, to_, Type::paged_string);
    copy->set_expiry(expires_at_ms);
    ONESEEK_TRY(write([&] { return copy->new_page_number(); }));
    for (uint64_t index = 0; index * string->page_bytes < string->length; ++index) {
      const PageNumber number{PagedStringBody::kNumber, index};
      const auto page = transaction_.get_page({*root.id, number});
      ONESEEK_TRY(page);
      if (!*page) continue;
      copy->note_growth((*page)->size());
      ONESEEK_TRY(write([&] { return copy->put_page(number, std::string(**page)); }));
    }
    return write([&] { return copy->save(root.body); });
  }

  Result<> copy_rows(std::string_view from, const Item& item) {
    const RowFormat& format = row_format(item.type);
    ONESEEK_TRY(write([&] { return transaction_.erase(to_); }));
    ONESEEK_TRY(format.for_each(transaction_, from, [&](Row row) {
      std::vector<std::string_view>& kept = rows_.emplace_back();
      for (const std::string_view word : row) {
        kept.emplace_back(words_.emplace_back(word));
        batch_bytes_ += sizeof(std::string) + word.size();
      }
      return batch_bytes_ < kBatchBytes ? Result<>() : add_batch(format);
    }));
    if (!rows_.empty()) ONESEEK_TRY(add_batch(format));
    if (item.expires_at_ms == kNoExpiry) return {};
    ONESEEK_TRY(write([&] { return transaction_.expire(to_, item.expires_at_ms); }));
    return {};
  }

  Result<> add_batch(const RowFormat& format) {
    const std::vector<Row> rows(rows_.begin(), rows_.end());
    Result<> added = write([&] { return format.add(transaction_, to_, rows); });
    rows_.clear();
    words_.clear();
    batch_bytes_ = 0;
    // The rows come from the store, so a malformed one is no fault of the caller's.
    if (!added && added.error().code == ErrorCode::invalid_argument) return broken_collection();
    return added;
  }

  Transaction& transaction_;
  Database database_;
  std::string_view to_;
  std::deque<std::string> words_;
  std::vector<std::vector<std::string_view>> rows_;
  size_t batch_bytes_ = 0;
};

}  // namespace

Result<bool> copy_key(Transaction& transaction, std::string_view from, Database database,
                      std::string_view to) {
  invariant(database != transaction.database() || from != to, "a key is copied to another");
  const auto found = transaction.get(from, Fetch::stored);
  ONESEEK_TRY(found);
  if (*found) ONESEEK_TRY(Copier(transaction, database, to).copy(from, **found));
  return found->has_value();
}

}  // namespace oneseek::storage
