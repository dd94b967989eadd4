#include "storage/collections/hash.h"

namespace oneseek::storage {
namespace {

template <Type kType>
constexpr size_t kWordsInRow = kType == Type::hash ? 2 : 1;

template <Type kType>
Result<> for_each_unordered_row(Reader& reader, std::string_view key, const RowVisitor& visit) {
  const auto table = Unordered<kType>::read(reader, key);
  ONESEEK_TRY(table);
  return table->for_each(Load::pairs, [&](std::string_view field, std::string_view value) {
    const std::array row{field, value};
    return visit(Row(row).first(kWordsInRow<kType>)).map([] { return true; });
  });
}

template <Type kType>
Result<> add_unordered_rows(Transaction& transaction, std::string_view key,
                            std::span<const Row> rows) {
  auto table = Unordered<kType>::edit(transaction, key);
  ONESEEK_TRY(table);
  for (const Row row : rows) {
    if (row.size() != kWordsInRow<kType>) return malformed_row(kType);
    ONESEEK_TRY(table->put(row[0], kType == Type::hash ? row[1] : std::string_view()));
  }
  return table->save();
}

}  // namespace

template <Type kType>
const RowFormat Unordered<kType>::kRows{for_each_unordered_row<kType>, add_unordered_rows<kType>};

template <Type kType>
Result<Unordered<kType>> Unordered<kType>::from(std::unique_ptr<Collection> collection) {
  std::string_view body = collection->body();
  const bool existed = collection->existed();
  Unordered table(std::move(collection));
  if (existed && !table.decode(body)) return broken_collection();
  return table;
}

template <Type kType>
Result<> Unordered<kType>::save() {
  if (size() == 0) return collection_->remove();
  std::string body;
  encode(body);
  return collection_->save(body);
}

template class Unordered<Type::hash>;
template class Unordered<Type::set>;

}  // namespace oneseek::storage
