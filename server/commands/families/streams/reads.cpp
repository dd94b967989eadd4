// XREAD and XREADGROUP: following streams, alone or in a group.

#include <unordered_map>

#include "server/commands/blocking.h"
#include "server/commands/families/streams/stream_words.h"

namespace oneseek::server::commands {
namespace {

/// A reader that has waited gets no more than this from a stream, unless it gave a COUNT.
constexpr uint64_t kCountAfterWaiting = 1000;
/// What ">" stands for: the entries that the group has yet to deliver.
constexpr StreamId kUndelivered = storage::kLastStreamId;

struct StreamRead {
  std::optional<std::chrono::milliseconds> timeout;
  uint64_t most = 0;
  std::optional<std::string_view> group;
  std::string_view consumer;
  bool needs_ack = true;
  Words keys;
  Words ids;
};

/// One of the streams of a read.
struct Source {
  std::string_view key;
  StreamId after;
  bool answers = false;
};

tl::unexpected<Error> only_for_groups(const std::string& option) {
  return refuse("The " + option +
                " option is only supported by XREADGROUP. You called XREAD instead.");
}

Result<StreamRead> parse_stream_read(Words words, bool in_group) {
  StreamRead read;
  for (size_t at = 1; at < words.size() && read.keys.empty(); ++at) {
    const Words rest = words.subspan(at + 1);
    if (spells(words[at], "block") && !rest.empty()) {
      ONESEEK_TRY(timeout_in_milliseconds(words[++at]).map([&](auto ms) { read.timeout = ms; }));
    } else if (spells(words[at], "count") && !rest.empty()) {
      ONESEEK_TRY(clamped_argument(words[++at]).map([&](uint64_t count) { read.most = count; }));
    } else if (spells(words[at], "streams") && !rest.empty()) {
      if (rest.size() % 2 != 0) {
        return refuse(
            "Unbalanced XREAD list of streams: for each stream key an ID or '$' must be "
            "specified.");
      }
      read.keys = rest.first(rest.size() / 2);
      read.ids = rest.last(rest.size() / 2);
    } else if (spells(words[at], "group") && rest.size() >= 2) {
      if (!in_group) return only_for_groups("GROUP");
      read.group = words[++at];
      read.consumer = words[++at];
    } else if (spells(words[at], "noack")) {
      if (!in_group) return only_for_groups("NOACK");
      read.needs_ack = false;
    } else {
      return syntax_error();
    }
  }
  if (read.keys.empty()) return syntax_error();
  if (in_group && !read.group) return refuse("Missing GROUP option for XREADGROUP");
  return read;
}

template <bool kInGroup>
Words keys_of_stream_read(Words words) {
  return parse_stream_read(words, kInGroup).value_or(StreamRead{}).keys;
}

Result<Source> find_source(Call& call, const StreamRead& read, size_t index) {
  const std::string_view key = read.keys[index];
  const std::string_view word =
      is_retry(call) ? std::string_view(first_notes(call)[index]) : read.ids[index];
  const auto stream = Stream::read(*call.reader, key);
  if (!stream && passes_over(call, stream.error())) return Source{key};
  ONESEEK_TRY(stream);
  if (word == ">") {
    return refuse(
        "The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> "
        "option.");
  }
  const Result<StreamId> after = word == "$" ? stream->history().last_id : id_argument(word);
  ONESEEK_TRY(after);
  return stream->first_id(storage::Tree::Direction::backward).map([&](StreamId newest) {
    return Source{key, *after, newest > *after};
  });
}

/// A key may come twice, so `promised` counts the entries that its earlier mentions will take.
Result<Source> find_group_source(Call& call, const StreamRead& read, size_t index,
                                 uint64_t& promised) {
  const std::string_view key = read.keys[index];
  const auto stream = Stream::read(*call.reader, key);
  if (stream ? is_retry(call) && !stream->existed() : passes_over(call, stream.error()))
    return fail(prefixed_error("UNBLOCKED", "the stream key no longer exists"));
  ONESEEK_TRY(stream);
  const auto group = group_named(*stream, key, *read.group, " in XREADGROUP with GROUP option");
  if (is_retry(call) && !group && is_refusal(group.error())) {
    return fail(prefixed_error("NOGROUP",
                               "the consumer group this client was blocked on no longer exists"));
  }
  ONESEEK_TRY(group);
  const std::string_view word = read.ids[index];
  if (word == "$") {
    return refuse(
        "The $ ID is meaningless in the context of XREADGROUP: you want to read the history of "
        "this consumer by specifying a proper ID, or use the > ID to get new messages. The $ ID "
        "would just return an empty result set.");
  }
  const Result<StreamId> after = word == ">" ? kUndelivered : id_argument(word);
  ONESEEK_TRY(after);
  if (*after != kUndelivered) return Source{key, *after, true};
  const Result<uint64_t> undelivered = stream->count(IdRange::after(group->last_delivered));
  ONESEEK_TRY(undelivered);
  const uint64_t share = std::min(*undelivered - promised, read.most);
  promised += share;
  return Source{key, *after, share > 0};
}

Result<> deliver_new_entries(Call& call, const StreamRead& read, Stream& stream, Group& group,
                             uint64_t consumer) {
  const size_t start = call.reply.position();
  std::vector<StreamId> ids;
  ONESEEK_TRY(stream.visit(IdRange::after(group.last_delivered), read.most,
                           storage::Tree::Direction::forward, storage::Load::pairs,
                           [&](StreamId id, Stream::Fields fields) {
                             ids.push_back(id);
                             return reply_with_entry(call, id, fields);
                           }));
  call.reply.array_since(start, ids.size());
  ONESEEK_TRY(stream.advance(group, ids));
  if (!read.needs_ack) return {};
  const uint64_t now_ms = call.reader->now_ms();
  for (const StreamId id : ids) {
    ONESEEK_TRY(call.demand().check());
    ONESEEK_TRY(stream.groups().put_pending(group, {id, consumer, now_ms}));
  }
  return {};
}

/// Delivers a consumer's pending entries again. One that has been deleted comes with no fields.
Result<> deliver_pending_entries(Call& call, Stream& stream, const Group& group, uint64_t consumer,
                                 IdRange range, uint64_t most) {
  const size_t start = call.reply.position();
  size_t count = 0;
  for (; count < most; ++count) {
    auto next = stream.groups().first_pending(group, consumer, range);
    ONESEEK_TRY(next);
    if (!*next) break;
    Pending& pending = **next;
    range = IdRange::after(pending.id);
    const Result<bool> found = reply_with_entry(call, stream, pending.id);
    ONESEEK_TRY(found);
    if (*found) {
      pending.delivered_at_ms = call.reader->now_ms();
      ++pending.deliveries;
      ONESEEK_TRY(stream.groups().put_pending(group, pending));
    } else {
      call.reply.array(2);
      call.reply.bulk(pending.id.text());
      call.reply.null_array();
      ONESEEK_TRY(keep_replying(call));
    }
  }
  call.reply.array_since(start, count);
  return {};
}

Result<> answer_from(Call& call, const StreamRead& read, const Source& source) {
  if (!read.group) {
    return Stream::read(*call.reader, source.key).and_then([&](const Stream& stream) {
      return reply_with_entries(call, stream, IdRange::after(source.after), read.most);
    });
  }
  auto stream = Stream::edit(*call.transaction, source.key);
  ONESEEK_TRY(stream);
  Result<Group> group = group_named(*stream, source.key, *read.group);
  ONESEEK_TRY(group);
  const auto consumer = stream->groups().put_consumer(*group, read.consumer, call.reader->now_ms());
  ONESEEK_TRY(consumer);
  ONESEEK_TRY(source.after == kUndelivered
                  ? deliver_new_entries(call, read, *stream, *group, *consumer)
                  : deliver_pending_entries(call, *stream, *group, *consumer,
                                            IdRange::after(source.after), read.most));
  return stream->save();
}

Result<> wait_for_entries(Call& call, const StreamRead& read, std::span<const Source> sources) {
  Wait wait{.keys = read.keys, .timeout = *read.timeout};
  if (read.group) {
    wait.rivalry = "group " + std::string(*read.group);
  } else {
    for (const Source& source : sources) wait.notes.push_back(source.after.text());
  }
  return block(call, std::move(wait));
}

template <bool kInGroup>
Result<> xread(Call& call) {
  Result<StreamRead> read = parse_stream_read(call.words, kInGroup);
  ONESEEK_TRY(read);
  if (read->most == 0) read->most = is_retry(call) ? kCountAfterWaiting : UINT64_MAX;

  // Every stream is looked at first, so that no refusal follows a write.
  std::vector<Source> sources;
  std::unordered_map<std::string_view, uint64_t> promised;
  for (size_t index = 0; index < read->keys.size(); ++index) {
    const Result<Source> source =
        kInGroup ? find_group_source(call, *read, index, promised[read->keys[index]])
                 : find_source(call, *read, index);
    ONESEEK_TRY(source);
    sources.push_back(*source);
  }
  const size_t answers = std::ranges::count_if(sources, &Source::answers);
  if (answers == 0) {
    if (read->timeout) return wait_for_entries(call, *read, sources);
    call.reply.null_array();
    return {};
  }

  const bool is_map = call.reply.dialect() == Dialect::rich;
  is_map ? call.reply.map(answers) : call.reply.array(answers);
  for (const Source& source : sources) {
    if (!source.answers) continue;
    if (!is_map) call.reply.array(2);
    call.reply.bulk(source.key);
    ONESEEK_TRY(answer_from(call, *read, source));
  }
  return {};
}

}  // namespace

Family stream_read_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"xread",      -4, kRead | kBlocking,  {.find = keys_of_stream_read<false>}, xread<false>},
      {"xreadgroup", -7, kTakes | kBlocking, {.find = keys_of_stream_read<true>},  xread<true>},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
