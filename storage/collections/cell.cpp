#include "storage/collections/cell.h"

namespace oneseek::storage {
namespace {

/// A collection that still fits its root takes larger cells, so that it stays one read.
bool goes_outside(const Collection& collection, size_t size_bytes) {
  const size_t page_bytes = collection.page_bytes();
  return size_bytes > page_bytes / 4 &&
         (collection.id() || collection.size_bytes() + size_bytes > page_bytes);
}

}  // namespace

Result<std::vector<Pair>> pairs_in(std::string_view node) {
  constexpr size_t kTypicalPairBytes = 16;
  std::vector<Pair> pairs;
  pairs.reserve((node.size() + kTypicalPairBytes - 1) / kTypicalPairBytes);
  while (!node.empty()) {
    if (!take_pair(node, pairs.emplace_back())) return broken_collection();
  }
  return pairs;
}

Result<> append_cell(Collection& collection, std::string& node, std::string_view bytes,
                     const std::function<std::string()>& hint) {
  const bool outside = goes_outside(collection, bytes.size());
  collection.note_growth(bytes.size() + 1);
  append_varint(node, 2 * bytes.size() + (outside ? 1 : 0));
  if (!outside) {
    node.append(bytes);
    return {};
  }
  const Result<uint64_t> page = collection.new_page_number();
  ONESEEK_TRY(page);
  append_varint(node, *page);
  append_sized(node, hint ? hint() : std::string());
  return collection.put_page({*page}, std::string(bytes));
}

Result<> free_cell(Collection& collection, const Cell& cell) {
  collection.note_shrinkage(cell.size + 1);
  return cell.outside() ? collection.erase_page({cell.page}) : Result<>();
}

Result<> free_pair(Collection& collection, const Pair& pair) {
  ONESEEK_TRY(free_cell(collection, pair.key));
  return free_cell(collection, pair.value);
}

std::string spliced(std::string_view node, std::string_view part, std::string_view other) {
  const size_t offset = part.data() - node.data();
  std::string result;
  result.reserve(node.size() - part.size() + other.size());
  result.append(node.substr(0, offset)).append(other).append(node.substr(offset + part.size()));
  return result;
}

Result<bool> visit_pair(const Collection& collection, const Pair& pair, Load load,
                        const PairVisitor& visit) {
  const auto key = read_cell(collection, pair.key);
  ONESEEK_TRY(key);
  const auto value = load == Load::pairs ? read_cell(collection, pair.value) : std::string_view();
  ONESEEK_TRY(value);
  return visit(*key, *value);
}

}  // namespace oneseek::storage
