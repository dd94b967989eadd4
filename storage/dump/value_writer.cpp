#include "storage/dump/value_writer.h"

#include "storage/collections/hash.h"
#include "storage/collections/list.h"
#include "storage/collections/sorted_set.h"
#include "storage/dump/stream_writer.h"

namespace oneseek::storage {
namespace {

template <typename Structure>
Result<> write_rows(DumpOutput& out, Reader& reader, std::string_view key) {
  const auto collection = Structure::read(reader, key);
  ONESEEK_TRY(collection);
  uint64_t left = collection->size();
  out.length(left);
  if constexpr (std::is_same_v<Structure, SortedSet>) {
    ONESEEK_TRY(collection->for_each(Load::pairs, [&](std::string_view member, double score) {
      --left;
      out.string(member);
      out.number(std::bit_cast<uint64_t>(score));
      return out.go_on();
    }));
  } else {
    ONESEEK_TRY(Structure::kRows.for_each(reader, key, [&](Row row) {
      --left;
      for (const std::string_view word : row) out.string(word);
      return out.status();
    }));
  }
  return left == 0 ? out.status() : broken_collection();
}

}  // namespace

Encoding written_encoding(Type type) {
  using enum Encoding;
  constexpr Encoding kByType[]{string, string, hash, set, list, binary_scores, stream_with_history};
  return kByType[static_cast<size_t>(type)];
}

Result<> write_value(DumpOutput& out, Reader& reader, std::string_view key, const Item& stored) {
  switch (stored.type) {
    case Type::string:
      out.string(stored.value);
      return out.status();
    case Type::paged_string:
      return reader.get(key).and_then([&](const std::optional<Item>& string) -> Result<> {
        if (!string) return broken_collection();
        out.string(string->value);
        return out.status();
      });
    case Type::hash:
      return write_rows<Hash>(out, reader, key);
    case Type::set:
      return write_rows<Set>(out, reader, key);
    case Type::list:
      return write_rows<List>(out, reader, key);
    case Type::sorted_set:
      return write_rows<SortedSet>(out, reader, key);
    default:
      return Stream::read(reader, key).and_then([&](const Stream& stream) {
        return write_stream(out, stream);
      });
  }
}

}  // namespace oneseek::storage
