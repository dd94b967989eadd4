// The part of Reader that reads a few bytes of a large plain string.

#include "storage/reader.h"
#include "storage/store/lookup.h"
#include "storage/table/chunk_checksums.h"

namespace oneseek::storage {

Result<std::optional<LazyItem>> Reader::get_lazily(std::string_view key) {
  constexpr size_t kWorthNotesBytes = 4 * kCheckedChunkBytes;
  // `get` has the errors for these.
  if (view_->membership || !check_sizes(key)) return fail(get(key).error());
  const HashedKey hashed = view_->hasher(key, space_);
  if (view_->sketch) view_->sketch->count(hashed);

  TableHit hit;
  auto item = find(hashed, hit);
  ONESEEK_TRY(item);
  if (!*item) return std::nullopt;
  if (hit.table == nullptr || hit.record.is_plain()) return LazyItem{**item};
  if ((*item)->type == Type::string && (*item)->value.size() > kWorthNotesBytes) {
    return LazyItem{**item, hit.table, hit.record.stub().value_checksum};
  }
  ONESEEK_TRY(load_value(hit, Fetch::stored, **item));
  return LazyItem{**item};
}

Result<std::string_view> Reader::range_of(const LazyItem& lazy, size_t offset, size_t size_bytes) {
  const std::string_view value = lazy.item.value;
  const std::string_view range = value.substr(std::min(offset, value.size()), size_bytes);
  if (lazy.table == nullptr || range.empty() ||
      chunks_are_intact(value, lazy.checksum, offset, range.size())) {
    return range;
  }
  ONESEEK_TRY(spend(value.size() / kCheckedChunkBytes));
  const MappedFile& file = lazy.table->file();
  file.read_ahead(value.data() - file.bytes().data(), value.size());
  if (!note_chunk_checksums(value, lazy.checksum)) return lazy.table->damage_at(value.data());
  return range;
}

}  // namespace oneseek::storage
