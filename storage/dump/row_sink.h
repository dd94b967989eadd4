#pragma once

#include "storage/base/limits.h"
#include "storage/collections/piece_maker.h"
#include "storage/dump/dump_input.h"

namespace oneseek::storage {

/// Takes the rows of a value as they are read from a dump. A value that is refused or unwanted must
/// still be read to its end, to find the next one, so from then on its rows are dropped here.
class RowSink {
 public:
  /// An error of `visit` goes to `input`.
  RowSink(DumpInput& input, PieceVisitor visit) : input_(input), pieces_(std::move(visit)) {}

  void start(std::string_view key, Type type, int64_t expires_at_ms, bool wanted);
  void add(Row row);
  void add(std::initializer_list<std::string_view> row) { add(Row(row)); }
  /// `cause` goes on from the key's name, as in "has fields that expire". The first one counts.
  void refuse(std::string cause, ErrorCode code = ErrorCode::unsupported);
  void refuse_large_element();
  /// Whether the key has been given whole.
  [[nodiscard]] bool finish();

  /// Reads a string of the input that is an element, and refuses the value if that is too long.
  std::string_view read_element(std::string& buffer);
  /// The same for one that holds a pack. False if there is none to take apart.
  [[nodiscard]] bool read_pack(std::string& buffer);

  [[nodiscard]] bool wanted() const { return wanted_ && !refusal_; }
  /// Never for a value that was not wanted.
  [[nodiscard]] const std::optional<Error>& refusal() const { return refusal_; }
  [[nodiscard]] bool has_given_pieces() const { return pieces_.pieces_given() > 0; }

 private:
  DumpInput& input_;
  PieceMaker pieces_;
  Type type_ = Type::string;
  bool wanted_ = false;
  std::optional<Error> refusal_;
};

}  // namespace oneseek::storage
