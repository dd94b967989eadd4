#pragma once

#include "storage/collections/rows.h"
#include "storage/collections/transfer.h"

namespace oneseek::storage {

/// Gathers the rows of one collection at a time into pieces.
class PieceMaker {
 public:
  explicit PieceMaker(PieceVisitor visit) : visit_(std::move(visit)) {}

  /// Drops whatever is left of the collection before.
  void start(std::string_view key, Type type, int64_t expires_at_ms);
  [[nodiscard]] Result<> add(Row row);
  /// Gives the last piece, unless there was no row.
  [[nodiscard]] Result<> finish() { return empty() ? Result<>() : hand_over(false); }

  /// Whether the collection has had no row.
  [[nodiscard]] bool empty() const { return rows_ == 0 && piece_.part == 0; }
  [[nodiscard]] uint64_t pieces_given() const { return piece_.part; }

 private:
  [[nodiscard]] Result<> hand_over(bool more);

  PieceVisitor visit_;
  Piece piece_;
  std::string value_;
  size_t rows_ = 0;
};

}  // namespace oneseek::storage
