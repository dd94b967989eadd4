#pragma once

#include <functional>

#include "storage/collections/collection.h"

namespace oneseek::storage {

// The structures of a collection are made of nodes, each in a page or in the root. A node is pairs
// of cells, a key and a value, with nothing before or between them.
//
//   cell:  | 2 * size varint | bytes |   or   | 2 * size + 1 varint | page varint | hint, sized |
//
// Large bytes lie outside, in a page of their own, so that nodes stay small. The hint lets a search
// pass such a key without reading that page.

struct Cell {
  std::string_view bytes;  ///< The hint, if it lies outside.
  uint64_t size = 0;
  uint64_t page = 0;  ///< Zero unless it lies outside.
  std::string_view encoded;

  [[nodiscard]] bool outside() const { return page != 0; }
};

struct Pair {
  Cell key;
  Cell value;

  [[nodiscard]] std::string_view encoded() const {
    return {key.encoded.data(), key.encoded.size() + value.encoded.size()};
  }
};

inline constexpr std::string_view kEmptyCell{"\0", 1};

/// False if the bytes are malformed.
[[nodiscard]] inline bool take_cell(std::string_view& from, Cell& cell) {
  const char* begin = from.data();
  uint64_t tagged_size = 0;
  if (!take_varint(from, tagged_size)) return false;
  cell.size = tagged_size / 2;
  cell.page = 0;
  const bool taken = tagged_size % 2 == 0 ? take_bytes(from, cell.size, cell.bytes)
                                          : take_varint(from, cell.page) && cell.outside() &&
                                                take_sized(from, cell.bytes);
  cell.encoded = {begin, from.data()};
  return taken;
}

[[nodiscard]] inline bool take_pair(std::string_view& from, Pair& pair) {
  return take_cell(from, pair.key) && take_cell(from, pair.value);
}

/// All the pairs of a node.
[[nodiscard]] Result<std::vector<Pair>> pairs_in(std::string_view node);

/// The cell's bytes, wherever they lie.
[[nodiscard]] inline Result<std::string_view> read_cell(const Collection& collection,
                                                        const Cell& cell) {
  if (cell.outside()) [[unlikely]]
    return collection.page({cell.page});
  return cell.bytes;
}

/// Appends a new cell to `node`. `hint` is asked only if the bytes go outside.
[[nodiscard]] Result<> append_cell(Collection& collection, std::string& node,
                                   std::string_view bytes,
                                   const std::function<std::string()>& hint = {});
/// Call it for each cell that `append_cell` made and that no node has any more.
[[nodiscard]] Result<> free_cell(Collection& collection, const Cell& cell);
[[nodiscard]] Result<> free_pair(Collection& collection, const Pair& pair);

/// `node` with `other` in the place of `part`, which lies within it.
[[nodiscard]] std::string spliced(std::string_view node, std::string_view part,
                                  std::string_view other);

/// Returns whether to go on. It must not write to the collection that it visits.
using PairVisitor = std::function<Result<bool>(std::string_view key, std::string_view value)>;

/// With `keys`, a visitor gets every value as empty, which spares reading those that lie outside.
enum class Load { keys, pairs };

[[nodiscard]] Result<bool> visit_pair(const Collection& collection, const Pair& pair, Load load,
                                      const PairVisitor& visit);

}  // namespace oneseek::storage
