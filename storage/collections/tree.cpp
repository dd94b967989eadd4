#include "storage/collections/tree.h"

namespace oneseek::storage {

bool Tree::decode(std::string_view& body) {
  constexpr uint64_t kGreatestHeight = 64;
  std::string_view node;
  if (!take_varint(body, size_) || !take_varint(body, height_) || !take_sized(body, node))
    return false;
  top_ = node;
  return height_ <= kGreatestHeight;
}

void Tree::encode(std::string& body) const {
  append_varint(body, size_);
  append_varint(body, height_);
  append_sized(body, top_);
}

bool Tree::take_child(std::string_view& from, Child& child) {
  if (!take_pair(from, child.pair)) return false;
  std::string_view value = child.pair.value.bytes;
  return take_varint(value, child.page) && take_varint(value, child.pairs);
}

Result<int> Tree::compare(std::string_view key, const Cell& cell) const {
  if (!cell.outside()) [[likely]]
    return key.compare(cell.bytes);
  // The hint is the start of the cell's bytes.
  if (const int order = key.substr(0, cell.bytes.size()).compare(cell.bytes); order != 0)
    return order;
  return read_cell(*collection_, cell).map([&](std::string_view bytes) {
    return key.compare(bytes);
  });
}

Result<Tree::Path> Tree::path_to(std::string_view key) const {
  Path path{.leaf = top_};
  path.steps.reserve(height_);
  while (path.steps.size() < height_) {
    Step& step = path.steps.emplace_back(Step{.node = path.leaf});
    std::string_view rest = step.node;
    if (!take_child(rest, step.child)) return broken_collection();
    for (Child next; !rest.empty(); step.child = next) {
      if (!take_child(rest, next)) return broken_collection();
      const Result<int> order = compare(key, next.pair.key);
      ONESEEK_TRY(order);
      if (*order < 0) break;
      path.rank += step.child.pairs;
    }
    ONESEEK_TRY(
        collection_->page({step.child.page}).map([&](std::string_view node) { path.leaf = node; }));
  }

  Pair pair;
  for (path.rest = path.leaf; !path.rest.empty(); ++path.rank) {
    std::string_view after = path.rest;
    if (!take_pair(after, pair)) return broken_collection();
    const Result<int> order = compare(key, pair.key);
    ONESEEK_TRY(order);
    if (*order == 0) path.match = pair;
    if (*order <= 0) break;
    path.rest = after;
  }
  return path;
}

Result<Tree::Path> Tree::path_to(uint64_t rank) const {
  Path path{.leaf = top_, .rank = rank};
  path.steps.reserve(height_);
  while (path.steps.size() < height_) {
    Step& step = path.steps.emplace_back(Step{.node = path.leaf});
    for (std::string_view rest = step.node;; rank -= step.child.pairs) {
      if (!take_child(rest, step.child)) return broken_collection();
      if (rank < step.child.pairs || rest.empty()) break;
    }
    ONESEEK_TRY(
        collection_->page({step.child.page}).map([&](std::string_view node) { path.leaf = node; }));
  }

  path.rest = path.leaf;
  for (Pair pair; rank > 0; --rank) {
    if (!take_pair(path.rest, pair)) return broken_collection();
  }
  return path;
}

Result<Tree::Found> Tree::find(std::string_view key, Load load) const {
  const auto path = path_to(key);
  ONESEEK_TRY(path);
  if (!path->match) return Found{path->rank, std::nullopt};
  if (load == Load::keys) return Found{path->rank, std::string_view()};
  return read_cell(*collection_, path->match->value).map([&](std::string_view value) {
    return Found{path->rank, value};
  });
}

Result<> Tree::visit(uint64_t first, uint64_t count, Direction direction, Load load,
                     const PairVisitor& visit) const {
  if (first >= size_) return {};
  const bool forward = direction == Direction::forward;
  // Going down again for each leaf costs less than visiting it does, and leaves need no links.
  for (count = std::min(count, forward ? size_ - first : first + 1); count > 0;) {
    const auto path = path_to(first);
    ONESEEK_TRY(path);
    std::string_view rest = path->rest;
    Pair pair;
    if (!take_pair(rest, pair)) return broken_collection();
    auto earlier = pairs_in(
        path->leaf.substr(0, forward || count == 1 ? 0 : path->leaf.size() - path->rest.size()));
    ONESEEK_TRY(earlier);
    for (;;) {
      const Result<bool> go_on = visit_pair(*collection_, pair, load, visit);
      ONESEEK_TRY(go_on);
      if (!*go_on || --count == 0) return {};
      forward ? ++first : --first;
      if (forward ? rest.empty() : earlier->empty()) break;
      if (forward && !take_pair(rest, pair)) return broken_collection();
      if (forward) continue;
      pair = earlier->back();
      earlier->pop_back();
    }
  }
  return {};
}

}  // namespace oneseek::storage
