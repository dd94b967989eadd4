#include "server/commands/families/streams/stream_words.h"

namespace oneseek::server::commands {
namespace {

Result<StreamId> id_bound_argument(std::string_view word, bool is_last) {
  const uint64_t missing_sequence = is_last ? UINT64_MAX : 0;
  if (!word.starts_with('(')) return id_or_extreme_argument(word, missing_sequence);
  const Result<StreamId> id = id_argument(word.substr(1), missing_sequence);
  ONESEEK_TRY(id);
  if (const auto inside = is_last ? id->previous() : id->next()) return *inside;
  return refuse(is_last ? "invalid end ID for the interval" : "invalid start ID for the interval");
}

}  // namespace

Result<StreamId> id_argument(std::string_view word, uint64_t missing_sequence) {
  if (const auto id = StreamId::parse(word, missing_sequence)) return *id;
  return refuse("Invalid stream ID specified as stream command argument");
}

Result<std::vector<StreamId>> id_arguments(Words words) {
  std::vector<StreamId> ids;
  for (const std::string_view word : words)
    ONESEEK_TRY(id_argument(word).map([&](StreamId id) { ids.push_back(id); }));
  return ids;
}

Result<StreamId> id_or_extreme_argument(std::string_view word, uint64_t missing_sequence) {
  if (word == "-") return StreamId{};
  if (word == "+") return storage::kLastStreamId;
  return id_argument(word, missing_sequence);
}

Result<IdRange> id_range_argument(std::string_view first, std::string_view last) {
  const Result<StreamId> low = id_bound_argument(first, false);
  ONESEEK_TRY(low);
  return id_bound_argument(last, true).map([&](StreamId high) { return IdRange{*low, high}; });
}

Result<uint64_t> clamped_argument(std::string_view word) {
  return integer_argument(word).map(
      [](int64_t number) -> uint64_t { return std::max<int64_t>(number, 0); });
}

tl::unexpected<Error> subcommand_syntax_error(const Call& call) {
  return refuse("unknown subcommand or wrong number of arguments for '" + excerpt(call.words[1]) +
                "'. Try " + upper_case(call.command->container()) + " HELP.");
}

Result<Group> group_of_subcommand(const Call& call, const Stream& stream) {
  const auto group = stream.groups().find_group(call.words[3]);
  ONESEEK_TRY(group);
  if (*group) return **group;
  return fail(prefixed_error("NOGROUP", "No such consumer group '" + excerpt(call.words[3]) +
                                            "' for key name '" + excerpt(call.words[2]) + "'"));
}

Result<Group> group_named(const Stream& stream, std::string_view key, std::string_view name,
                          std::string_view context) {
  const auto group = stream.groups().find_group(name);
  ONESEEK_TRY(group);
  if (*group) return **group;
  return fail(prefixed_error("NOGROUP", "No such key '" + excerpt(key) + "' or consumer group '" +
                                            excerpt(name) + "'" + std::string(context)));
}

uint64_t ms_since(const Call& call, uint64_t at_ms) {
  const uint64_t now_ms = call.reader->now_ms();
  return now_ms - std::min(now_ms, at_ms);
}

Result<bool> keep_replying(const Call& call) {
  if (call.reply.overflowed())
    return fail(ErrorCode::limit_exceeded, "the reply is too large; ask for less with COUNT");
  return call.demand().check().map([] { return true; });
}

Result<bool> reply_with_entry(Call& call, StreamId id, Stream::Fields fields) {
  ONESEEK_TRY(call.reader->spend(fields.size() / 50));
  call.reply.array(2);
  call.reply.bulk(id.text());
  call.reply.array(fields.size());
  for (const std::string_view word : fields) call.reply.bulk(word);
  return keep_replying(call);
}

Result<bool> reply_with_entry(Call& call, const Stream& stream, StreamId id) {
  bool found = false;
  ONESEEK_TRY(stream.visit({id, id}, 1, storage::Tree::Direction::forward, storage::Load::pairs,
                           [&](StreamId /*id*/, Stream::Fields fields) {
                             found = true;
                             return reply_with_entry(call, id, fields);
                           }));
  return found;
}

Result<> reply_with_entries(Call& call, const Stream& stream, IdRange range, uint64_t most,
                            storage::Tree::Direction direction) {
  const size_t start = call.reply.position();
  size_t count = 0;
  ONESEEK_TRY(stream.visit(range, most, direction, storage::Load::pairs,
                           [&](StreamId id, Stream::Fields fields) {
                             ++count;
                             return reply_with_entry(call, id, fields);
                           }));
  call.reply.array_since(start, count);
  return {};
}

}  // namespace oneseek::server::commands
