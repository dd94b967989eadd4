// The part of Tree that changes it. Every change rewrites one leaf, and then the nodes above it.

#include <algorithm>

#include "storage/collections/tree.h"

namespace oneseek::storage {
namespace {

void append_child(std::string& node, uint64_t page, uint64_t pairs) {
  std::string value;
  append_varint(value, page);
  append_varint(value, pairs);
  append_varint(node, 2 * value.size());
  node += value;
}

/// The bytes from the start of one view to the end of a later one.
std::string_view span_of(std::string_view first, std::string_view last) {
  return {first.data(), last.data() + last.size()};
}

/// An inner node keeps two children, or the tree could grow without end around large keys.
size_t fewest_pairs_at(uint64_t height) {
  return height == 0 ? 1 : 2;
}

}  // namespace

Result<> Tree::append_key(std::string& node, std::string_view key) {
  return append_cell(*collection_, node, key,
                     [&] { return std::string(key.substr(0, collection_->page_bytes() / 16)); });
}

Result<bool> Tree::put(std::string_view key, std::string_view value) {
  const auto path = path_to(key);
  ONESEEK_TRY(path);
  if (path->match) return replace_value(*path, *path->match, value).map([] { return false; });
  std::string pair;
  ONESEEK_TRY(append_key(pair, key));
  ONESEEK_TRY(append_cell(*collection_, pair, value));
  return replace(*path, path->rest.substr(0, 0), pair, 1).map([] { return true; });
}

Result<bool> Tree::erase(std::string_view key) {
  const auto path = path_to(key);
  ONESEEK_TRY(path);
  if (!path->match) return false;
  ONESEEK_TRY(free_pair(*collection_, *path->match));
  return replace(*path, path->match->encoded(), {}, -1).map([] { return true; });
}

Result<> Tree::insert(uint64_t rank, std::span<const std::string_view> values) {
  const auto path = path_to(rank);
  ONESEEK_TRY(path);
  std::string pairs;
  for (const std::string_view value : values) {
    ONESEEK_TRY(append_key(pairs, {}));
    ONESEEK_TRY(append_cell(*collection_, pairs, value));
  }
  return replace(*path, path->rest.substr(0, 0), pairs, std::ssize(values));
}

Result<> Tree::set_value(uint64_t rank, std::string_view value) {
  auto path = path_to(rank);
  ONESEEK_TRY(path);
  Pair pair;
  if (!take_pair(path->rest, pair)) return broken_collection();
  return replace_value(*path, pair, value);
}

Result<> Tree::replace_value(const Path& path, const Pair& pair, std::string_view value) {
  std::string cell;
  ONESEEK_TRY(append_cell(*collection_, cell, value));
  ONESEEK_TRY(free_cell(*collection_, pair.value));
  return replace(path, pair.value.encoded, cell, 0);
}

Result<> Tree::erase_range(uint64_t first, uint64_t count) {
  while (count > 0) {
    const auto path = path_to(first);
    ONESEEK_TRY(path);
    std::string_view rest = path->rest;
    int64_t erased = 0;
    do {
      Pair pair;
      if (!take_pair(rest, pair)) return broken_collection();
      ONESEEK_TRY(free_pair(*collection_, pair));
      ++erased;
    } while (--count > 0 && !rest.empty());
    ONESEEK_TRY(replace(*path, {path->rest.data(), rest.data()}, {}, -erased));
  }
  return {};
}

Result<> Tree::hand_over(Tree& other, Direction direction, size_t most_bytes) {
  const bool forward = direction == Direction::forward;
  const auto source = path_to(forward ? size_ : 0);
  ONESEEK_TRY(source);
  const auto pairs = pairs_in(source->leaf);
  ONESEEK_TRY(pairs);
  if (pairs->empty() || pairs->size() > size_) return broken_collection();
  const auto outermost = [&](size_t count) {
    const auto some = forward ? std::span(*pairs).last(count) : std::span(*pairs).first(count);
    return span_of(some.front().encoded(), some.back().encoded());
  };
  int64_t count = 1;
  while (count < std::ssize(*pairs) && outermost(count + 1).size() <= most_bytes) ++count;

  const auto target = other.path_to(forward ? 0 : other.size_);
  ONESEEK_TRY(target);
  ONESEEK_TRY(other.replace(*target, target->rest.substr(0, 0), outermost(count), count));
  return replace(*source, outermost(count), {}, -count);
}

Result<> Tree::replace(const Path& path, std::string_view part, std::string_view other,
                       int64_t added_pairs) {
  size_ += added_pairs;
  std::string node = spliced(path.leaf, part, other);
  for (uint64_t height = 0; height < path.steps.size(); ++height) {
    const Step& parent = path.steps[path.steps.size() - 1 - height];
    auto changed = store_child(parent, height, std::move(node), added_pairs);
    ONESEEK_TRY(changed);
    if (*changed == parent.node) return {};
    node = std::move(*changed);
  }
  return store_top(std::move(node));
}

Result<std::string> Tree::store_child(const Step& parent, uint64_t height, std::string node,
                                      int64_t added_pairs) {
  const Child& child = parent.child;
  const size_t page_bytes = collection_->page_bytes();
  const bool has_neighbour = child.pair.encoded().size() < parent.node.size();
  if (node.size() < page_bytes / 4 && has_neighbour) return join_child(parent, height, node);
  if (node.empty()) return collection_->erase_page({child.page}).map([] { return std::string(); });
  if (node.size() > page_bytes) {
    return store_split(node, height, child.pair.key.encoded, child.page)
        .map([&](const std::string& pairs) {
          return spliced(parent.node, child.pair.encoded(), pairs);
        });
  }
  ONESEEK_TRY(collection_->put_page({child.page}, std::move(node)));
  std::string value;
  append_child(value, child.page, child.pairs + added_pairs);
  return spliced(parent.node, child.pair.value.encoded, value);
}

Result<std::string> Tree::join_child(const Step& parent, uint64_t height, std::string_view node) {
  Child left;
  Child right;
  std::string_view rest = parent.node;
  if (!take_child(rest, right)) return broken_collection();
  do {
    left = right;
    if (!take_child(rest, right)) return broken_collection();
  } while (left.page != parent.child.page && right.page != parent.child.page);

  const bool is_left = left.page == parent.child.page;
  const auto neighbour = collection_->page({is_left ? right.page : left.page});
  ONESEEK_TRY(neighbour);
  std::string joined(is_left ? node : *neighbour);
  std::string_view second = is_left ? *neighbour : node;
  if (height > 0 && !joined.empty() && !second.empty()) {
    // The key that parted them comes down, in the place of the empty one.
    joined += right.pair.key.encoded;
    second.remove_prefix(kEmptyCell.size());
  } else {
    ONESEEK_TRY(free_cell(*collection_, right.pair.key));
  }
  joined += second;

  ONESEEK_TRY(collection_->erase_page({right.page}));
  return store_split(joined, height, left.pair.key.encoded, left.page)
      .map([&](const std::string& pairs) {
        return spliced(parent.node, span_of(left.pair.encoded(), right.pair.encoded()), pairs);
      });
}

Result<std::string> Tree::store_split(std::string_view node, uint64_t height,
                                      std::string_view first_key, uint64_t page) {
  const auto pairs = pairs_in(node);
  ONESEEK_TRY(pairs);
  const size_t fewest = fewest_pairs_at(height);
  const size_t pieces = (node.size() - 1) / collection_->page_bytes() + 1;
  const size_t piece_bytes = node.size() / pieces;

  std::string parent(first_key);
  for (size_t begin = 0, end = 0; begin < pairs->size(); begin = end) {
    std::string piece;
    uint64_t pairs_below = 0;
    // A rest that is much smaller than the others stays with the last piece.
    const auto is_full = [&] {
      const size_t rest_bytes = node.data() + node.size() - (*pairs)[end].encoded().data();
      return piece.size() >= piece_bytes && rest_bytes > piece_bytes / 4 &&
             std::min(end - begin, pairs->size() - end) >= fewest;
    };
    for (; end < pairs->size() && !is_full(); ++end) {
      std::string_view encoded = (*pairs)[end].encoded();
      // The first key of an inner node goes up, to part it from the node before.
      piece += height > 0 && end == begin ? kEmptyCell : (*pairs)[end].key.encoded;
      piece += (*pairs)[end].value.encoded;
      Child child{.pairs = 1};
      if (height > 0 && !take_child(encoded, child)) return broken_collection();
      pairs_below += child.pairs;
    }

    if (begin > 0 && height > 0) parent += (*pairs)[begin].key.encoded;
    if (begin > 0 && height == 0)
      ONESEEK_TRY(append_separator(parent, (*pairs)[begin - 1], (*pairs)[begin]));
    if (begin > 0 || page == 0)
      ONESEEK_TRY(collection_->new_page_number().map([&](uint64_t number) { page = number; }));
    append_child(parent, page, pairs_below);
    ONESEEK_TRY(collection_->put_page({page}, std::move(piece)));
  }
  return parent;
}

Result<> Tree::append_separator(std::string& node, const Pair& before, const Pair& after) {
  const auto low = read_cell(*collection_, before.key);
  ONESEEK_TRY(low);
  const auto high = read_cell(*collection_, after.key);
  ONESEEK_TRY(high);
  const size_t shared_bytes = std::ranges::mismatch(*low, *high).in2 - high->begin();
  return append_key(node, high->substr(0, shared_bytes + 1));
}

Result<> Tree::store_top(std::string node) {
  while (node.size() > collection_->page_bytes()) {
    const auto pairs = pairs_in(node);
    ONESEEK_TRY(pairs);
    if (pairs->size() < 2 * fewest_pairs_at(height_)) break;
    auto parent = store_split(node, height_++, kEmptyCell, 0);
    ONESEEK_TRY(parent);
    node = std::move(*parent);
  }
  if (node.empty()) height_ = 0;
  for (; height_ > 0; --height_) {
    Child only;
    if (std::string_view rest = node; !take_child(rest, only) || !rest.empty()) break;
    ONESEEK_TRY(collection_->page({only.page}).map([&](std::string_view child) { node = child; }));
    ONESEEK_TRY(collection_->erase_page({only.page}));
  }
  top_ = std::move(node);
  return {};
}

}  // namespace oneseek::storage
