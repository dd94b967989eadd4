#include "storage/collections/list.h"

#include <algorithm>
#include <utility>

namespace oneseek::storage {
namespace {

Result<> for_each_list_row(Reader& reader, std::string_view key, const RowVisitor& visit) {
  const auto list = List::read(reader, key);
  ONESEEK_TRY(list);
  Result<> outcome;
  ONESEEK_TRY(list->visit(List::End::front, 0, list->size(), [&](std::string_view element) {
    outcome = visit({&element, 1});
    return outcome.has_value();
  }));
  return outcome;
}

Result<> add_list_rows(Transaction& transaction, std::string_view key, std::span<const Row> rows) {
  auto list = List::edit(transaction, key);
  ONESEEK_TRY(list);
  for (const Row row : rows) {
    if (row.size() != 1) return malformed_row(Type::list);
    ONESEEK_TRY(list->push(List::End::back, row[0]));
  }
  return list->save();
}

}  // namespace

const RowFormat List::kRows{for_each_list_row, add_list_rows};

List::List(std::unique_ptr<Collection> collection)
    : collection_(std::move(collection)),
      trees_{Tree(*collection_), Tree(*collection_), Tree(*collection_)} {}

Result<List> List::from(std::unique_ptr<Collection> collection) {
  constexpr uint64_t kImpossibleSize = uint64_t{1} << 60;
  List list(std::move(collection));
  if (!list.collection_->existed()) return list;
  std::string_view body = list.collection_->body();
  if (!list.trees_[kFront].decode(body) || !list.trees_[kBack].decode(body) ||
      !take_varint(body, list.stored_middle_size_)) {
    return broken_collection();
  }
  list.middle_read_ = list.stored_middle_size_ == 0;
  if (!list.middle_read_ && (!take_varint(body, list.middle_page_) || list.middle_page_ == 0))
    return broken_collection();
  if (std::max({list.size_of(kFront), list.size_of(kMiddle), list.size_of(kBack)}) >=
      kImpossibleSize) {
    return broken_collection();
  }
  return list;
}

Result<const Tree*> List::tree(Stretch stretch) const {
  Tree& found = trees_[stretch];
  if (stretch != kMiddle || middle_read_) return &found;
  auto state = collection_->page({middle_page_});
  ONESEEK_TRY(state);
  if (!found.decode(*state) || found.size() != stored_middle_size_) return broken_collection();
  middle_read_ = true;
  return &found;
}

Result<Tree*> List::tree_to_edit(Stretch stretch) {
  ONESEEK_TRY(tree(stretch));
  middle_changed_ |= stretch == kMiddle;
  return &trees_[stretch];
}

List::Stretch List::locate(uint64_t& index) const {
  for (const Stretch stretch : {kFront, kMiddle}) {
    if (index < size_of(stretch)) return stretch;
    index -= size_of(stretch);
  }
  return kBack;
}

Result<> List::visit(End from, uint64_t skip, uint64_t count, const Visitor& visit) const {
  const bool forward = from == End::front;
  const PairVisitor visit_value = [&](std::string_view /*key*/, std::string_view element) {
    count = visit(element) ? count - 1 : 0;
    return count > 0;
  };
  for (const Stretch stretch : {forward ? kFront : kBack, kMiddle, forward ? kBack : kFront}) {
    const uint64_t size = size_of(stretch);
    if (count > 0 && skip < size) {
      const auto found = tree(stretch);
      ONESEEK_TRY(found);
      ONESEEK_TRY((*found)->visit(forward ? skip : size - 1 - skip, count,
                                  forward ? Tree::Direction::forward : Tree::Direction::backward,
                                  Load::pairs, visit_value));
    }
    skip -= std::min(skip, size);
  }
  return {};
}

Result<> List::push(End end, std::string_view element) {
  Tree& outer = trees_[stretch_at(end)];
  ONESEEK_TRY(outer.insert(end == End::front ? 0 : outer.size(), {&element, 1}));
  return spill();
}

Result<> List::pop(End end, uint64_t count, const Visitor& visit) {
  const bool at_front = end == End::front;
  if (size_of(stretch_at(end)) == 0 && size_of(kMiddle) > 0) {
    // Less than would spill, so that pushes and pops in turn do not move it to and fro.
    const size_t refill_bytes = collection_->page_bytes() * 7 / 16;
    const auto middle = tree_to_edit(kMiddle);
    ONESEEK_TRY(middle);
    ONESEEK_TRY((*middle)->hand_over(
        trees_[stretch_at(end)], at_front ? Tree::Direction::backward : Tree::Direction::forward,
        refill_bytes));
  }
  count = std::min(count, size());
  ONESEEK_TRY(this->visit(end, 0, count, visit));
  return erase(at_front ? 0 : size() - count, count);
}

Result<> List::insert(uint64_t index, std::string_view element) {
  const auto found = tree_to_edit(locate(index));
  ONESEEK_TRY(found);
  ONESEEK_TRY((*found)->insert(index, {&element, 1}));
  return spill();
}

Result<> List::set(uint64_t index, std::string_view element) {
  const auto found = tree_to_edit(locate(index));
  ONESEEK_TRY(found);
  ONESEEK_TRY((*found)->set_value(index, element));
  return spill();
}

Result<> List::erase(uint64_t first, uint64_t count) {
  for (const Stretch stretch : {kFront, kMiddle, kBack}) {
    const uint64_t size = size_of(stretch);
    if (count > 0 && first < size) {
      const uint64_t here = std::min(count, size - first);
      const auto found = tree_to_edit(stretch);
      ONESEEK_TRY(found);
      ONESEEK_TRY((*found)->erase_range(first, here));
      count -= here;
    }
    first -= std::min(first, size);
  }
  return {};
}

Result<uint64_t> List::erase_equal(End from, uint64_t most, std::string_view element) {
  uint64_t erased = 0;
  // Each round passes the elements that stay, and then erases one run of those that do not.
  for (uint64_t kept = 0; erased < most;) {
    uint64_t run = 0;
    ONESEEK_TRY(visit(from, kept, size(), [&](std::string_view other) {
      if (other == element) return erased + ++run < most;
      if (run == 0) ++kept;
      return run == 0;
    }));
    if (run == 0) break;
    ONESEEK_TRY(erase(from == End::front ? kept : size() - kept - run, run));
    erased += run;
  }
  return erased;
}

Result<> List::spill() {
  const size_t page_bytes = collection_->page_bytes();
  const bool fits_root =
      size_of(kMiddle) == 0 && trees_[kFront].top_bytes() + trees_[kBack].top_bytes() <= page_bytes;
  for (const Stretch stretch : {kFront, kBack}) {
    Tree& outer = trees_[stretch];
    if (outer.is_flat() && (fits_root || outer.top_bytes() <= page_bytes / 2)) continue;
    const auto middle = tree_to_edit(kMiddle);
    ONESEEK_TRY(middle);
    while (outer.size() > 0) {
      ONESEEK_TRY(outer.hand_over(
          **middle, stretch == kFront ? Tree::Direction::forward : Tree::Direction::backward));
    }
  }
  return {};
}

Result<> List::save_middle() {
  if (size_of(kMiddle) == 0)
    return middle_page_ == 0 ? Result<>()
                             : collection_->erase_page({std::exchange(middle_page_, 0)});
  if (middle_page_ == 0)
    ONESEEK_TRY(collection_->new_page_number().map([&](uint64_t page) { middle_page_ = page; }));
  std::string state;
  trees_[kMiddle].encode(state);
  return collection_->put_page({middle_page_}, std::move(state));
}

Result<> List::save() {
  constexpr size_t kLongestNumbersBytes = 32;
  if (std::exchange(middle_changed_, false)) ONESEEK_TRY(save_middle());
  if (size() == 0) return remove();
  std::string body;
  body.reserve(trees_[kFront].top_bytes() + trees_[kBack].top_bytes() + kLongestNumbersBytes);
  trees_[kFront].encode(body);
  trees_[kBack].encode(body);
  append_varint(body, size_of(kMiddle));
  if (middle_page_ != 0) append_varint(body, middle_page_);
  return collection_->save(body);
}

}  // namespace oneseek::storage
