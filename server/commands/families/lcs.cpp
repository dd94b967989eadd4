#include <vector>

#include "server/commands/families/families.h"

namespace oneseek::server::commands {
namespace {

/// The most that the two lengths may multiply to, which is about where Redis stops. Each pair of
/// bytes takes one step and one bit.
constexpr uint64_t kMaxLcsPairs = uint64_t{1} << 27;

/// A stretch of the subsequence that is unbroken in both strings.
struct Stretch {
  size_t in_a;
  size_t in_b;
  size_t size;
};

/// The usual dynamic programme, keeping of each cell only the way back from it.
class LcsTable {
 public:
  /// The table is left unfinished if `demand` lapses.
  LcsTable(std::string_view a, std::string_view b, Demand demand)
      : a_(a), b_(b), a_is_longer_(a.size() >= b.size()), drops_a_(a.size() * b.size()) {
    const std::string_view longer = a_is_longer_ ? a : b;
    const std::string_view shorter = a_is_longer_ ? b : a;
    std::vector<uint32_t> row(shorter.size());
    auto way_back = drops_a_.begin();
    for (const char byte : longer) {
      if (demand.lapsed()) return;
      uint32_t diagonal = 0;
      uint32_t left = 0;
      for (size_t column = 0; column < shorter.size(); ++column) {
        const uint32_t above = row[column];
        *way_back++ = a_is_longer_ ? above > left : left > above;
        left = byte == shorter[column] ? diagonal + 1 : std::max(above, left);
        row[column] = left;
        diagonal = above;
      }
    }
  }

  /// From the last to the first. Among equally long subsequences it picks the one that Redis does.
  [[nodiscard]] std::vector<Stretch> stretches() const {
    std::vector<Stretch> found;
    for (size_t i = a_.size(), j = b_.size(); i > 0 && j > 0;) {
      size_t size = 0;
      for (; i > 0 && j > 0 && a_[i - 1] == b_[j - 1]; --i, --j) ++size;
      if (size > 0) {
        found.push_back({i, j, size});
      } else if (drops_a(i - 1, j - 1)) {
        --i;
      } else {
        --j;
      }
    }
    return found;
  }

 private:
  [[nodiscard]] bool drops_a(size_t i, size_t j) const {
    return drops_a_[a_is_longer_ ? i * b_.size() + j : j * a_.size() + i];
  }

  std::string_view a_;
  std::string_view b_;
  bool a_is_longer_;
  std::vector<bool> drops_a_;  ///< A row for each byte of the longer string.
};

struct LcsOptions {
  bool length_only = false;
  bool indexes = false;
  bool with_sizes = false;
  int64_t least_size = 0;
};

Result<LcsOptions> parse_lcs_options(Words words) {
  LcsOptions options;
  for (size_t at = 0; at < words.size(); ++at) {
    if (spells(words[at], "len")) {
      options.length_only = true;
    } else if (spells(words[at], "idx")) {
      options.indexes = true;
    } else if (spells(words[at], "withmatchlen")) {
      options.with_sizes = true;
    } else if (spells(words[at], "minmatchlen") && at + 1 < words.size()) {
      const Result<int64_t> size = integer_argument(words[++at]);
      ONESEEK_TRY(size);
      options.least_size = *size;
    } else {
      return syntax_error();
    }
  }
  if (options.length_only && options.indexes) {
    return refuse("If you want both the length and indexes, please just use IDX.");
  }
  return options;
}

void reply_with_stretches(Reply& reply, std::vector<Stretch> stretches, const LcsOptions& options) {
  std::erase_if(stretches, [&](const Stretch& stretch) {
    return static_cast<int64_t>(stretch.size) < options.least_size;
  });
  reply.array(stretches.size());
  for (const Stretch& stretch : stretches) {
    reply.array(options.with_sizes ? 3 : 2);
    for (const size_t start : {stretch.in_a, stretch.in_b}) {
      reply.array(2);
      reply.integer(static_cast<int64_t>(start));
      reply.integer(static_cast<int64_t>(start + stretch.size - 1));
    }
    if (options.with_sizes) reply.integer(static_cast<int64_t>(stretch.size));
  }
}

/// The value of the key in word `at`, which is empty if the key is absent.
Result<std::string_view> lcs_value(Call& call, size_t at) {
  const auto item = call.read(at);
  if (item) return item->value_or(storage::Item{}).value;
  if (item.error().code != ErrorCode::wrong_type) return fail(item.error());
  return refuse("The specified keys must contain string values");
}

Result<> lcs(Call& call) {
  const auto a = lcs_value(call, 1);
  ONESEEK_TRY(a);
  const auto b = lcs_value(call, 2);
  ONESEEK_TRY(b);
  const auto options = parse_lcs_options(call.words.subspan(3));
  ONESEEK_TRY(options);
  if (uint64_t{a->size()} * b->size() > kMaxLcsPairs) {
    return refuse(
        "the values are too long for LCS: the limit for the product of their lengths is " +
        std::to_string(kMaxLcsPairs));
  }

  call.begin_long_read(options->indexes       ? Reply::Type::map
                       : options->length_only ? Reply::Type::integer
                                              : Reply::Type::bulk);
  const LcsTable table(*a, *b, call.demand());
  ONESEEK_TRY(call.demand().check());
  std::vector<Stretch> stretches = table.stretches();
  std::string subsequence;
  for (size_t i = stretches.size(); i-- > 0;) {
    subsequence += a->substr(stretches[i].in_a, stretches[i].size);
  }
  if (options->indexes) {
    call.reply.map(2);
    call.reply.bulk("matches");
    reply_with_stretches(call.reply, std::move(stretches), *options);
    call.reply.bulk("len");
  }
  if (options->indexes || options->length_only) {
    call.reply.integer(std::ssize(subsequence));
  } else {
    call.reply.bulk(subsequence);
  }
  return {};
}

}  // namespace

Family lcs_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"lcs", -3, kRead | kLengthy, kTwoKeys, lcs},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
