// Adding, listing and deleting the entries of a stream.

#include "server/commands/families/streams/stream_words.h"

namespace oneseek::server::commands {
namespace {

/// The most entries that trimming with "~" drops at a time, unless LIMIT says otherwise.
constexpr uint64_t kDefaultTrimLimit = 10'000;

/// The options of XADD and XTRIM.
struct Trimming {
  std::optional<uint64_t> max_length;
  std::optional<StreamId> min_id;
  bool approximate = false;
  std::optional<uint64_t> limit;  ///< 0 means none.
  bool makes_stream = true;
  size_t end = 2;  ///< The first word after them.

  [[nodiscard]] bool wanted() const { return max_length || min_id; }
};

/// What XADD was given of the new ID. It chooses the rest.
struct WantedId {
  std::optional<uint64_t> ms;
  std::optional<uint64_t> sequence;
};

Result<uint64_t> trim_count_argument(std::string_view word, const std::string& option) {
  const Result<int64_t> number = integer_argument(word);
  ONESEEK_TRY(number);
  if (*number < 0) return refuse("The " + option + " argument must be >= 0.");
  return *number;
}

/// Takes MAXLEN or MINID, and leaves `trimming.end` at its last word.
Result<> take_trim_threshold(Words words, Trimming& trimming) {
  if (trimming.wanted())
    return refuse("syntax error, MAXLEN and MINID options at the same time are not compatible");
  size_t& at = trimming.end;
  const bool by_length = spells(words[at++], "maxlen");
  if (at + 1 < words.size() && (words[at] == "~" || words[at] == "="))
    trimming.approximate = words[at++] == "~";
  if (!by_length) return id_argument(words[at]).map([&](StreamId id) { trimming.min_id = id; });
  return trim_count_argument(words[at], "MAXLEN").map([&](uint64_t length) {
    trimming.max_length = length;
  });
}

/// Stops at the first word that is no option.
Result<Trimming> parse_trimming(Words words, bool is_xadd) {
  Trimming trimming;
  for (size_t& at = trimming.end; at < words.size(); ++at) {
    const bool has_value = at + 1 < words.size();
    if (has_value && (spells(words[at], "maxlen") || spells(words[at], "minid"))) {
      ONESEEK_TRY(take_trim_threshold(words, trimming));
    } else if (has_value && spells(words[at], "limit")) {
      const Result<uint64_t> limit = trim_count_argument(words[++at], "LIMIT");
      ONESEEK_TRY(limit);
      trimming.limit = *limit;
    } else if (is_xadd && spells(words[at], "nomkstream")) {
      trimming.makes_stream = false;
    } else {
      break;
    }
  }
  return trimming;
}

Result<> check_trimming(const Trimming& trimming, bool is_xadd) {
  if (!trimming.wanted() && trimming.limit.value_or(0) > 0)
    return refuse("syntax error, LIMIT cannot be used without specifying a trimming strategy");
  if (!trimming.wanted() && !is_xadd)
    return refuse("syntax error, XTRIM must be called with a trimming strategy");
  if (trimming.limit && !trimming.approximate)
    return refuse("syntax error, LIMIT cannot be used without the special ~ option");
  return {};
}

/// Returns how many entries it dropped.
Result<uint64_t> trim_stream(Stream& stream, const Trimming& trimming) {
  const Result<uint64_t> kept = trimming.min_id ? stream.count({*trimming.min_id})
                                                : trimming.max_length.value_or(stream.size());
  ONESEEK_TRY(kept);
  uint64_t excess = stream.size() - std::min(stream.size(), *kept);
  if (trimming.approximate && trimming.limit != 0U)
    excess = std::min(excess, trimming.limit.value_or(kDefaultTrimLimit));
  return stream.trim(excess).map([&] { return excess; });
}

Result<WantedId> wanted_id_argument(std::string_view word) {
  if (word == "*") return WantedId{};
  const bool is_open = word.ends_with("-*") && word.find('-') == word.size() - 2;
  return id_argument(is_open ? word.substr(0, word.size() - 2) : word).map([&](StreamId id) {
    return WantedId{id.ms, is_open ? std::nullopt : std::optional(id.sequence)};
  });
}

Result<StreamId> choose_id(const WantedId& wanted, StreamId last, uint64_t now_ms) {
  const std::optional<StreamId> next = last.next();
  if (!next)
    return refuse("The stream has exhausted the last possible ID, unable to add more items");
  if (!wanted.ms) return std::max(*next, StreamId{now_ms, 0});
  const StreamId id{*wanted.ms,
                    wanted.sequence.value_or(*wanted.ms == next->ms ? next->sequence : 0)};
  if (id > last) return id;
  return refuse("The ID specified in XADD is equal or smaller than the target stream top item");
}

Result<> xadd(Call& call) {
  const Result<Trimming> trimming = parse_trimming(call.words, true);
  ONESEEK_TRY(trimming);
  const Words rest = call.words.subspan(trimming->end);
  const Result<WantedId> wanted = rest.empty() ? WantedId{} : wanted_id_argument(rest[0]);
  ONESEEK_TRY(wanted);
  ONESEEK_TRY(check_trimming(*trimming, true));
  if (rest.size() < 3 || rest.size() % 2 == 0) return wrong_arity("xadd");
  if (wanted->ms == 0U && wanted->sequence == 0U)
    return refuse("The ID specified in XADD must be greater than 0-0");

  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  if (!stream->existed() && !trimming->makes_stream) {
    call.reply.null();
    return {};
  }
  const Result<StreamId> id = choose_id(*wanted, stream->history().last_id, call.reader->now_ms());
  ONESEEK_TRY(id);
  ONESEEK_TRY(stream->append(*id, rest.subspan(1)));
  ONESEEK_TRY(trim_stream(*stream, *trimming));
  call.reply.bulk(id->text());
  return stream->save();
}

Result<> xtrim(Call& call) {
  const Result<Trimming> trimming = parse_trimming(call.words, false);
  ONESEEK_TRY(trimming);
  if (trimming->end < call.words.size()) return syntax_error();
  ONESEEK_TRY(check_trimming(*trimming, false));
  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  const Result<uint64_t> dropped = trim_stream(*stream, *trimming);
  ONESEEK_TRY(call.answer(dropped));
  return *dropped > 0 ? stream->save() : Result<>();
}

Result<> xlen(Call& call) {
  return call.answer(Stream::read(*call.reader, call.words[1]).map([](const Stream& stream) {
    return stream.size();
  }));
}

template <storage::Tree::Direction kDirection>
Result<> xrange(Call& call) {
  const Words words = call.words;
  const Result<IdRange> range = kDirection == storage::Tree::Direction::forward
                                    ? id_range_argument(words[2], words[3])
                                    : id_range_argument(words[3], words[2]);
  ONESEEK_TRY(range);
  Result<uint64_t> most = UINT64_MAX;
  for (size_t at = 4; at < words.size(); at += 2) {
    if (!spells(words[at], "count") || at + 1 == words.size()) return syntax_error();
    most = clamped_argument(words[at + 1]);
    ONESEEK_TRY(most);
  }
  const auto stream = Stream::read(*call.reader, words[1]);
  ONESEEK_TRY(stream);
  if (*most > 0 || !stream->existed())
    return reply_with_entries(call, *stream, *range, *most, kDirection);
  call.reply.null_array();
  return {};
}

Result<> xdel(Call& call) {
  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  // As in Redis, the IDs for an absent key go unchecked.
  const auto ids = id_arguments(stream->existed() ? call.words.subspan(2) : Words());
  ONESEEK_TRY(ids);
  const uint64_t old_size = stream->size();
  for (const StreamId id : *ids) ONESEEK_TRY(stream->erase(id));
  call.reply.integer(static_cast<int64_t>(old_size - stream->size()));
  return stream->size() < old_size ? stream->save() : Result<>();
}

struct XsetidOptions {
  std::optional<uint64_t> entries_added;
  StreamId greatest_deleted;  ///< 0-0 leaves it as it is.
};

Result<XsetidOptions> parse_xsetid_options(Words words, StreamId last_id) {
  XsetidOptions options;
  for (; words.size() >= 2; words = words.subspan(2)) {
    if (spells(words[0], "entriesadded")) {
      const Result<int64_t> added = integer_argument(words[1]);
      ONESEEK_TRY(added);
      if (*added < 0) return refuse("entries_added must be positive");
      options.entries_added = *added;
    } else if (spells(words[0], "maxdeletedid")) {
      const Result<StreamId> id = id_argument(words[1]);
      ONESEEK_TRY(id);
      if (last_id < *id) {
        return refuse(
            "The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
      }
      options.greatest_deleted = *id;
    } else {
      break;
    }
  }
  if (!words.empty()) return syntax_error();
  return options;
}

Result<> xsetid(Call& call) {
  const Result<StreamId> last_id = id_argument(call.words[2]);
  ONESEEK_TRY(last_id);
  const Result<XsetidOptions> options = parse_xsetid_options(call.words.subspan(3), *last_id);
  ONESEEK_TRY(options);
  auto stream = Stream::edit(*call.transaction, call.words[1]);
  ONESEEK_TRY(stream);
  if (!stream->existed()) return refuse("no such key");

  Stream::History history = stream->history();
  const Result<StreamId> newest = stream->first_id(storage::Tree::Direction::backward);
  ONESEEK_TRY(newest);
  if (*last_id < *newest)
    return refuse("The ID specified in XSETID is smaller than the target stream top item");
  history.last_id = *last_id;
  history.entries_added = options->entries_added.value_or(history.entries_added);
  if (history.entries_added < stream->size())
    return refuse("The entries_added specified in XSETID is smaller than the target stream length");
  if (options->greatest_deleted != StreamId{}) history.greatest_deleted = options->greatest_deleted;
  stream->set_history(history);
  call.reply.ok();
  return stream->save();
}

}  // namespace

Family stream_entry_commands() {
  using enum storage::Tree::Direction;
  // clang-format off
  static constexpr Command kRows[] = {
      {"xadd",      -5, kWrite, kOneKey, xadd},
      {"xtrim",     -4, kTakes, kOneKey, xtrim},
      {"xlen",       2, kRead,  kOneKey, xlen},
      {"xrange",    -4, kRead,  kOneKey, xrange<forward>},
      {"xrevrange", -4, kRead,  kOneKey, xrange<backward>},
      {"xdel",      -3, kTakes, kOneKey, xdel},
      {"xsetid",    -3, kWrite, kOneKey, xsetid},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
