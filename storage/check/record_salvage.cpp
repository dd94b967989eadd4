#include "storage/check/record_salvage.h"

#include "storage/base/limits.h"

namespace oneseek::storage {
namespace {

bool decode_plausible_record(std::string_view bytes, Record& record, std::string_view file) {
  return decode_record(bytes, record, file) && record.key.size() <= kMaxKeyBytes &&
         record.value.size() <= kMaxValueBytes && !(record.outside && file.empty());
}

bool starts_row_of_records(std::string_view bytes, std::string_view file) {
  constexpr size_t kConvincingRecords = 8;
  // Sizes alone rule out most places, at none of the cost of checksums over long false values.
  for (const auto decode : {decode_plausible_record, decode_intact_record}) {
    std::string_view rest = bytes;
    Record record;
    for (size_t count = 0; count < kConvincingRecords && !rest.empty(); ++count) {
      if (!decode(rest, record, file)) return false;
      rest.remove_prefix(record.encoded.size());
    }
  }
  return true;
}

size_t damaged_stretch_bytes(std::string_view bytes, std::string_view file) {
  Record record;
  if (decode_plausible_record(bytes, record, file)) {
    const size_t size_bytes = record.encoded.size();
    if (decode_intact_record(bytes.substr(size_bytes), record, file)) return size_bytes;
  }
  size_t size_bytes = 1;
  while (!starts_row_of_records(bytes.substr(size_bytes), file)) ++size_bytes;
  return size_bytes;
}

}  // namespace

bool decode_intact_record(std::string_view bytes, Record& record, std::string_view file) {
  return decode_plausible_record(bytes, record, file) && is_sealed(record.encoded);
}

void salvage_records(std::string_view bytes, std::string_view file,
                     const std::function<void(const Record&)>& take,
                     const std::function<void(std::string_view)>& skip) {
  while (!bytes.empty()) {
    if (Record record; decode_intact_record(bytes, record, file)) {
      take(record);
      bytes.remove_prefix(record.encoded.size());
    } else {
      const size_t size_bytes = damaged_stretch_bytes(bytes, file);
      skip(bytes.substr(0, size_bytes));
      bytes.remove_prefix(size_bytes);
    }
  }
}

}  // namespace oneseek::storage
