#include "storage/collections/piece_maker.h"

#include "storage/system/invariant.h"

namespace oneseek::storage {

void PieceMaker::start(std::string_view key, Type type, int64_t expires_at_ms) {
  piece_ = {key, {}, expires_at_ms, type};
  value_.clear();
  rows_ = 0;
}

Result<> PieceMaker::add(Row row) {
  // Each row that is imported may rewrite a page, and other writers wait meanwhile.
  constexpr size_t kRowsInPiece = 1000;
  constexpr size_t kPieceBytes = size_t{64} << 10;
  size_t size_bytes = value_.size();
  for (const std::string_view word : row) size_bytes += word.size();
  if (rows_ == kRowsInPiece || (rows_ > 0 && size_bytes > kPieceBytes))
    ONESEEK_TRY(hand_over(true));
  append_row(value_, row);
  ++rows_;
  return {};
}

Result<> PieceMaker::hand_over(bool more) {
  piece_.value = value_;
  piece_.more = more;
  Result<> visited = visit_(piece_);
  ++piece_.part;
  value_.clear();
  rows_ = 0;
  return visited;
}

}  // namespace oneseek::storage
