#include "storage/collections/sorted_set.h"

#include <charconv>
#include <cmath>

#include "storage/hash/families.h"

namespace oneseek::storage {
namespace {

constexpr size_t kScoreBytes = 8;
constexpr uint64_t kSignBit = uint64_t{1} << 63;

/// A number that rises with the score.
uint64_t ordinal_of(double score) {
  const auto bits = std::bit_cast<uint64_t>(score == 0 ? 0.0 : score);
  return (bits & kSignBit) != 0 ? ~bits : bits | kSignBit;
}

std::string order_key(uint64_t ordinal, std::string_view member = {}) {
  std::string key;
  key.reserve(kScoreBytes + member.size());
  append(key, __builtin_bswap64(ordinal));
  key += member;
  return key;
}

/// False if the bytes are malformed.
bool take_score(std::string_view& from, double& score) {
  uint64_t ordinal = 0;
  if (!take(from, ordinal)) return false;
  ordinal = __builtin_bswap64(ordinal);
  score = std::bit_cast<double>((ordinal & kSignBit) != 0 ? ordinal ^ kSignBit : ~ordinal);
  return !std::isnan(score);
}

Result<> for_each_scored_row(Reader& reader, std::string_view key, const RowVisitor& visit) {
  const auto set = SortedSet::read(reader, key);
  ONESEEK_TRY(set);
  // No member leads to an empty bucket of the hash table.
  const auto pass = [](std::string_view /*member*/, double /*score*/) {
    return Result<bool>(true);
  };
  ONESEEK_TRY(set->scan(0, UINT64_MAX, Load::keys, pass));
  return set->for_each(Load::pairs, [&](std::string_view member, double score) -> Result<bool> {
    const auto found = set->score(member);
    ONESEEK_TRY(found);
    if (*found != score) return broken_collection();
    std::array<char, 32> text;
    char* const end = std::to_chars(text.data(), text.data() + text.size(), score).ptr;
    const std::array row{member, std::string_view(text.data(), end)};
    return visit(row).map([] { return true; });
  });
}

Result<> add_scored_rows(Transaction& transaction, std::string_view key,
                         std::span<const Row> rows) {
  auto set = SortedSet::edit(transaction, key);
  ONESEEK_TRY(set);
  for (const Row row : rows) {
    if (row.size() != 2) return malformed_row(Type::sorted_set);
    double score = 0;
    const char* const end = row[1].data() + row[1].size();
    const auto parsed = std::from_chars(row[1].data(), end, score);
    if (parsed.ec != std::errc() || parsed.ptr != end || std::isnan(score))
      return malformed_row(Type::sorted_set);
    const auto old_score = set->score(row[0]);
    ONESEEK_TRY(old_score);
    ONESEEK_TRY(set->put(row[0], score, *old_score));
  }
  return set->save();
}

}  // namespace

const RowFormat SortedSet::kRows{for_each_scored_row, add_scored_rows};

Result<SortedSet> SortedSet::from(std::unique_ptr<Collection> collection) {
  SortedSet set(std::move(collection));
  if (!set.collection_->existed()) return set;
  std::string_view body = set.collection_->body();
  if (!set.order_.decode(body)) return broken_collection();
  if (body.empty() && set.order_.is_flat()) return set;
  if (!set.scores_.emplace(*set.collection_).decode(body) || set.scores_->size() != set.size())
    return broken_collection();
  return set;
}

Result<std::optional<double>> SortedSet::score(std::string_view member) const {
  if (!scores_) {
    std::optional<double> found;
    ONESEEK_TRY(for_each(Load::pairs, [&](std::string_view other, double its_score) {
      if (other == member) found = its_score;
      return !found;
    }));
    return found;
  }
  auto bytes = scores_->find(member);
  ONESEEK_TRY(bytes);
  if (!*bytes) return std::nullopt;
  double found = 0;
  if (!take_score(**bytes, found)) return broken_collection();
  return found;
}

Result<std::optional<uint64_t>> SortedSet::rank(std::string_view member) const {
  const auto its_score = score(member);
  ONESEEK_TRY(its_score);
  if (!*its_score) return std::nullopt;
  const auto found = order_.find(order_key(ordinal_of(**its_score), member), Load::keys);
  ONESEEK_TRY(found);
  if (!found->value) return broken_collection();
  return found->rank;
}

Result<uint64_t> SortedSet::rank_of_key(std::string_view key) const {
  const auto found = order_.find(key, Load::keys);
  ONESEEK_TRY(found);
  if (found->rank > size()) return broken_collection();
  return found->rank;
}

Result<uint64_t> SortedSet::rank_at_score(double score, Side side) const {
  return rank_of_key(order_key(ordinal_of(score) + (side == Side::after ? 1 : 0)));
}

Result<uint64_t> SortedSet::rank_at_name(std::string_view name, Side side) const {
  double lowest = 0;
  ONESEEK_TRY(for_each(Load::pairs, [&](std::string_view /*member*/, double score) {
    lowest = score;
    return false;
  }));
  std::string key = order_key(ordinal_of(lowest), name);
  if (side == Side::after) key += '\0';
  return rank_of_key(key);
}

Result<> SortedSet::visit(uint64_t first, uint64_t count, Tree::Direction direction,
                          const ScoreVisitor& visit) const {
  return order_.visit(first, count, direction, Load::keys,
                      [&](std::string_view key, std::string_view /*value*/) -> Result<bool> {
                        double score = 0;
                        if (!take_score(key, score)) return broken_collection();
                        return visit(key, score);
                      });
}

Result<uint64_t> SortedSet::scan(uint64_t cursor, uint64_t count, Load load,
                                 const ScoreVisitor& visit) const {
  if (!scores_) {
    const auto visit_all = [&](std::string_view member, double score) {
      return visit(member, score).map([](bool /*go_on*/) { return true; });
    };
    return for_each(load, visit_all).map([] { return uint64_t{0}; });
  }
  return scores_->scan(cursor, count, Load::pairs,
                       [&](std::string_view member, std::string_view bytes) -> Result<bool> {
                         double score = 0;
                         if (!take_score(bytes, score)) return broken_collection();
                         return visit(member, score);
                       });
}

Result<> SortedSet::for_each(Load /*load*/, const ScoreVisitor& visit) const {
  return this->visit(0, size(), Tree::Direction::forward, visit);
}

Result<> SortedSet::pick(Random& random, Load /*load*/, const ScoreVisitor& visit) const {
  return this->visit(scale(random.next(), size()), 1, Tree::Direction::forward, visit);
}

Result<> SortedSet::put(std::string_view member, double score, std::optional<double> old_score) {
  if (old_score == score) return {};
  if (old_score) ONESEEK_TRY(erase_from_order(member, *old_score));
  const std::string key = order_key(ordinal_of(score), member);
  ONESEEK_TRY(order_.put(key, {}));
  if (!scores_) return order_.is_flat() ? Result<>() : build_scores();
  ONESEEK_TRY(scores_->put(member, std::string_view(key).substr(0, kScoreBytes)));
  return {};
}

Result<bool> SortedSet::erase(std::string_view member) {
  const auto old_score = score(member);
  ONESEEK_TRY(old_score);
  if (!*old_score) return false;
  ONESEEK_TRY(erase_from_order(member, **old_score));
  return scores_ ? scores_->erase(member) : true;
}

Result<> SortedSet::erase_from_order(std::string_view member, double score) {
  const Result<bool> erased = order_.erase(order_key(ordinal_of(score), member));
  ONESEEK_TRY(erased);
  if (!*erased) return broken_collection();
  return {};
}

Result<> SortedSet::erase_range(uint64_t first, uint64_t count) {
  for (uint64_t done = 0; scores_ && done < count;) {
    const auto keys = copy_keys(first + done, count - done);
    ONESEEK_TRY(keys);
    for (const std::string_view key : *keys) ONESEEK_TRY(scores_->erase(key.substr(kScoreBytes)));
    done += keys->size();
  }
  return order_.erase_range(first, count);
}

Result<> SortedSet::build_scores() {
  scores_.emplace(*collection_);
  for (uint64_t done = 0; done < size();) {
    const auto keys = copy_keys(done, size() - done);
    ONESEEK_TRY(keys);
    for (const std::string_view key : *keys)
      ONESEEK_TRY(scores_->put(key.substr(kScoreBytes), key.substr(0, kScoreBytes)));
    done += keys->size();
  }
  return {};
}

Result<std::vector<std::string>> SortedSet::copy_keys(uint64_t first, uint64_t count) const {
  std::vector<std::string> keys;
  size_t size_bytes = 0;
  ONESEEK_TRY(order_.visit(first, count, Tree::Direction::forward, Load::keys,
                           [&](std::string_view key, std::string_view /*value*/) -> Result<bool> {
                             if (key.size() < kScoreBytes) return broken_collection();
                             size_bytes += keys.emplace_back(key).size();
                             return size_bytes < collection_->page_bytes();
                           }));
  if (keys.empty()) return broken_collection();
  return keys;
}

Result<> SortedSet::save() {
  if (size() == 0) return collection_->remove();
  // Even an erasure splits a root that was written under a larger page size.
  if (!scores_ && !order_.is_flat()) ONESEEK_TRY(build_scores());
  std::string body;
  order_.encode(body);
  if (scores_) scores_->encode(body);
  return collection_->save(body);
}

}  // namespace oneseek::storage
