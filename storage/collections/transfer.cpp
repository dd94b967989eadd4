#include "storage/collections/transfer.h"

#include "storage/base/glob.h"
#include "storage/base/limits.h"
#include "storage/collections/piece_maker.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

constexpr size_t kKeysInExportStep = 1000;
constexpr size_t kExportStepBytes = size_t{1} << 20;
/// Matching costs up to the product of the pattern's and the key's lengths.
constexpr uint64_t kComparisonsInExportStep = uint64_t{1} << 28;

Result<> export_collection(Reader& reader, std::string_view key, const Item& stored,
                           const PieceVisitor& visit) {
  PieceMaker pieces(visit);
  pieces.start(key, stored.type, stored.expires_at_ms);
  ONESEEK_TRY(
      row_format(stored.type).for_each(reader, key, [&](Row row) { return pieces.add(row); }));
  return pieces.empty() ? broken_collection() : pieces.finish();
}

Result<> export_key(Reader& reader, std::string_view key, const Item& stored,
                    const PieceVisitor& visit) {
  if (stored.type == Type::string) return visit({key, stored.value, stored.expires_at_ms});
  Result<> exported = stored.type == Type::paged_string
                          ? reader.get(key).and_then([&](const std::optional<Item>& string) {
                              return string ? visit({key, string->value, string->expires_at_ms})
                                            : broken_collection();
                            })
                          : export_collection(reader, key, stored, visit);
  if (!exported && exported.error().code == ErrorCode::damaged) {
    constexpr size_t kShownKeyBytes = 200;
    exported.error().message.insert(0,
                                    "key '" + std::string(key.substr(0, kShownKeyBytes)) + "': ");
  }
  return exported;
}

Result<> add_rows(Transaction& transaction, const Piece& piece) {
  std::vector<std::string_view> words;
  std::vector<size_t> ends;
  for (std::string_view rest = piece.value; !rest.empty() || ends.empty();) {
    if (!take_row(rest, words)) return malformed_row(piece.type);
    ends.push_back(words.size());
  }
  std::vector<Row> rows;
  rows.reserve(ends.size());
  for (size_t begin = 0; const size_t end : ends) {
    rows.push_back(Row(words).subspan(begin, end - begin));
    begin = end;
  }
  return row_format(piece.type).add(transaction, piece.key, rows);
}

}  // namespace

Result<uint64_t> export_some(Reader& reader, uint64_t cursor,
                             std::optional<std::string_view> pattern, const PieceVisitor& visit) {
  size_t keys = 0;
  size_t size_bytes = 0;
  uint64_t comparisons = 0;
  const PieceVisitor measure = [&](const Piece& piece) {
    size_bytes += piece.key.size() + piece.value.size();
    return visit(piece);
  };
  Result<> exported;
  const auto take = [&](std::string_view key, const Item& stored) {
    comparisons += key.size() * pattern.value_or("").size();
    if (exported && (!pattern || glob_matches(*pattern, key)))
      exported = export_key(reader, key, stored, measure);
    return exported && ++keys < kKeysInExportStep && size_bytes < kExportStepBytes &&
           comparisons < kComparisonsInExportStep;
  };
  Result<uint64_t> next =
      reader.scan(cursor, Fetch::stored, take, kKeysInExportStep + kMaxDeadRecordsPerScan);
  ONESEEK_TRY(exported);
  return next;
}

Result<> import_piece(Transaction& transaction, const Piece& piece) {
  const auto ignore = [](bool /*changed*/) {};
  if (piece.type == Type::string)
    return transaction.put(piece.key, piece.value, {.expires_at_ms = piece.expires_at_ms})
        .map(ignore);
  if (!is_collection(piece.type))
    return fail(ErrorCode::unsupported, "the key's type is from a newer release");

  const bool expires = piece.expires_at_ms != kNoExpiry;
  if (expires && piece.expires_at_ms <= transaction.expired_until_ms())
    return transaction.erase(piece.key).map(ignore);
  const Result<bool> found =
      piece.part == 0 ? transaction.erase(piece.key) : transaction.contains(piece.key);
  ONESEEK_TRY(found);
  if (piece.part > 0 && !*found)
    return fail(ErrorCode::not_found, "a key was deleted or evicted while it was being imported");
  ONESEEK_TRY(add_rows(transaction, piece));
  return expires ? transaction.expire(piece.key, piece.expires_at_ms).map(ignore) : Result<>();
}

}  // namespace oneseek::storage
