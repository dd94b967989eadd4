#include "server/commands/families/members.h"
#include "server/commands/floats.h"
#include "storage/collections/combination.h"
#include "storage/collections/list.h"

namespace oneseek::server::commands {
namespace {

using OptionalBytes = std::optional<std::string_view>;

struct SortOptions {
  /// A pattern with no `*` gives every element the same weight.
  bool keeps_order = false;
  bool descending = false;
  bool alphabetical = false;
  int64_t offset = 0;
  int64_t limit = -1;  ///< Any negative number is none.
  OptionalBytes by;
  Words store;  ///< The destination, or no word.
  std::vector<std::string_view> gets;
};

Result<SortOptions> parse_sort_options(Words words, bool may_store) {
  SortOptions options;
  for (size_t at = 0; at < words.size(); ++at) {
    const std::string_view word = words[at];
    const size_t left = words.size() - at - 1;
    if (spells(word, "asc") || spells(word, "desc")) {
      options.descending = spells(word, "desc");
    } else if (spells(word, "alpha")) {
      options.alphabetical = true;
    } else if (spells(word, "limit") && left >= 2) {
      for (int64_t* number : {&options.offset, &options.limit})
        ONESEEK_TRY(integer_argument(words[++at]).map([&](int64_t given) { *number = given; }));
    } else if (spells(word, "store") && left >= 1 && may_store) {
      options.store = words.subspan(++at, 1);
    } else if (spells(word, "by") && left >= 1) {
      options.by = words[++at];
      if (options.by->find('*') == std::string_view::npos) options.keeps_order = true;
    } else if (spells(word, "get") && left >= 1) {
      options.gets.push_back(words[++at]);
    } else {
      return syntax_error();
    }
  }
  if (options.gets.empty()) options.gets.emplace_back("#");
  return options;
}

Words sort_destination(Words words) {
  return parse_sort_options(words.subspan(2), true).value_or(SortOptions()).store;
}

/// What a pattern gives for an element: with `#` the element, and otherwise the string, or after
/// `->` the hash's field, under the key that has the element in the place of the first `*`.
Result<OptionalBytes> follow_pattern(Call& call, std::string_view pattern,
                                     std::string_view element) {
  if (pattern == "#") return element;
  const size_t star = pattern.find('*');
  if (star == std::string_view::npos) return std::nullopt;
  const size_t arrow = pattern.substr(0, pattern.size() - 1).find("->", star);
  const std::string key =
      storage::spliced(pattern.substr(0, arrow), pattern.substr(star, 1), element);
  if (key.size() > storage::kMaxKeyBytes) return std::nullopt;
  // Nothing has loaded this key, so only a few such lookups are worth risking on a network thread.
  constexpr uint64_t kLookupPages = 64;
  ONESEEK_TRY(call.reader->spend(kLookupPages));

  const auto read_value = [](const auto& item) { return item ? item->value : OptionalBytes(); };
  const auto read_field = [&](const storage::Hash& hash) {
    return hash.find(pattern.substr(arrow + 2));
  };
  Result<OptionalBytes> found = arrow == std::string_view::npos
                                    ? call.reader->get(key).map(read_value)
                                    : storage::Hash::read(*call.reader, key).and_then(read_field);
  if (!found && found.error().code == ErrorCode::wrong_type) return std::nullopt;
  return found;
}

/// A list, a set or a sorted set.
class SortSource {
 public:
  using Visitor = std::function<Result<>(std::string_view element)>;

  static Result<SortSource> read(storage::Reader& reader, std::string_view key) {
    auto list = storage::List::read(reader, key);
    if (list) return SortSource(std::move(*list));
    if (list.error().code != ErrorCode::wrong_type) return fail(list.error());
    return storage::Operand::read(reader, key).map([](storage::Operand operand) {
      return std::visit([](auto& members) { return SortSource(std::move(members)); },
                        operand.members);
    });
  }

  [[nodiscard]] bool has_order() const { return !std::holds_alternative<storage::Set>(elements_); }
  [[nodiscard]] uint64_t size() const {
    return std::visit([](const auto& elements) { return elements.size(); }, elements_);
  }

  /// Visits `count` elements that exist, after passing `skip`. They last as long as the source.
  [[nodiscard]] Result<> visit(bool backward, uint64_t skip, uint64_t count,
                               const Visitor& visit) const {
    if (count == 0) return {};
    Result<> outcome;
    const auto step = [&](std::string_view element, auto... /*value*/) {
      outcome = visit(element);
      --count;
      return outcome.has_value() && count > 0;
    };
    if (const auto* list = std::get_if<storage::List>(&elements_)) {
      using enum storage::List::End;
      ONESEEK_TRY(list->visit(backward ? back : front, skip, count, step));
    } else if (const auto* sorted = std::get_if<storage::SortedSet>(&elements_)) {
      using Direction = storage::Tree::Direction;
      ONESEEK_TRY(sorted->visit(backward ? size() - 1 - skip : skip, count,
                                backward ? Direction::backward : Direction::forward, step));
    } else {
      ONESEEK_TRY(std::get<storage::Set>(elements_).for_each(
          storage::Load::keys, [&, seen = uint64_t{0}](std::string_view member, auto) mutable {
            return seen++ < skip || step(member);
          }));
    }
    return outcome;
  }

 private:
  using Elements = std::variant<storage::List, storage::Set, storage::SortedSet>;

  explicit SortSource(Elements elements) : elements_(std::move(elements)) {}

  Elements elements_;
};

struct WeighedElement {
  std::string_view element;
  double number = 0;
  OptionalBytes text;  ///< Decides among equal numbers.
  uint64_t place = 0;  ///< In the source. It decides last, and also when descending.
};

Result<WeighedElement> weigh(Call& call, const SortOptions& options, std::string_view element,
                             uint64_t place) {
  const Result<OptionalBytes> weight = follow_pattern(call, options.by.value_or("#"), element);
  ONESEEK_TRY(weight);
  if (options.alphabetical) return WeighedElement{element, 0, *weight, place};
  const auto number = parse_lax_double(weight->value_or("0"));
  if (!number || number->out_of_range)
    return refuse("One or more scores can't be converted into double");
  return WeighedElement{element, number->value, element, place};
}

/// The first `count` elements in sorted order. It holds no more than twice as many on the way.
Result<std::vector<WeighedElement>> sorted_start(Call& call, const SortOptions& options,
                                                 const SortSource& source, uint64_t count) {
  ONESEEK_TRY(check_members(count, kMaxHeldMembers));
  ONESEEK_TRY(call.reader->spend(source.size() / 2));
  const auto precedes = [&](const WeighedElement& one, const WeighedElement& other) {
    const auto order = std::tie(one.number, one.text) <=> std::tie(other.number, other.text);
    if (std::is_eq(order)) return one.place < other.place;
    return std::is_lt(order) != options.descending;
  };
  std::vector<WeighedElement> start;
  const auto keep_the_first = [&] {
    std::ranges::nth_element(start, start.begin() + static_cast<ptrdiff_t>(count), precedes);
    start.resize(count);
  };
  uint64_t place = 0;
  const auto gather = [&](std::string_view element) -> Result<> {
    const Result<WeighedElement> weighed = weigh(call, options, element, place++);
    ONESEEK_TRY(weighed);
    start.push_back(*weighed);
    if (start.size() >= 2 * count) keep_the_first();
    return call.demand().check();
  };
  ONESEEK_TRY(source.visit(false, 0, source.size(), gather));
  keep_the_first();
  std::ranges::sort(start, precedes);
  return start;
}

Result<> sort_elements(Call& call) {
  auto options = parse_sort_options(call.words.subspan(2), (call.command->flags & kWrite) != 0);
  ONESEEK_TRY(options);
  const auto source = read_members<SortSource>(call, call.words[1]);
  ONESEEK_TRY(source);
  if (options->keeps_order && !options->store.empty() && !source->has_order()) {
    options->keeps_order = false;
    options->alphabetical = true;
    options->by.reset();
  }
  const uint64_t skip = std::min<uint64_t>(std::max<int64_t>(options->offset, 0), source->size());
  const uint64_t count = std::min<uint64_t>(options->limit, source->size() - skip);
  ONESEEK_TRY(prepare_to_list(call, count));
  const uint64_t results = count * options->gets.size();
  ONESEEK_TRY(prepare_to_list(call, results));
  const auto sorted = options->keeps_order ? std::vector<WeighedElement>()
                                           : sorted_start(call, *options, *source, skip + count);
  ONESEEK_TRY(sorted);

  std::optional<storage::List> target;
  if (!options->store.empty()) {
    auto created = storage::List::create(*call.transaction, options->store[0]);
    ONESEEK_TRY(created);
    target.emplace(std::move(*created));
    call.reply.integer(static_cast<int64_t>(results));
  } else {
    call.reply.array(results);
  }
  const auto emit = [&](std::string_view element) -> Result<> {
    for (const std::string_view pattern : options->gets) {
      const Result<OptionalBytes> found = follow_pattern(call, pattern, element);
      ONESEEK_TRY(found);
      if (target) {
        ONESEEK_TRY(target->push(storage::List::End::back, found->value_or("")));
      } else {
        *found ? call.reply.bulk(**found) : call.reply.null();
      }
    }
    return call.demand().check();
  };
  if (options->keeps_order) {
    ONESEEK_TRY(source->visit(options->descending, skip, count, emit));
  } else {
    for (const WeighedElement& weighed : std::span(*sorted).subspan(skip))
      ONESEEK_TRY(emit(weighed.element));
  }
  return target ? target->save() : Result<>();
}

}  // namespace

Family sort_commands() {
  constexpr KeyPositions kWithStore{.first = 1, .last = 1, .step = 1, .find = sort_destination};
  // clang-format off
  static constexpr Command kRows[] = {
      {"sort",    -2, kWrite, kWithStore, sort_elements},
      {"sort_ro", -2, kRead,  kOneKey,    sort_elements},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
