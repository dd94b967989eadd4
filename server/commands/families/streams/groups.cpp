// XGROUP: making and removing the groups of a stream, and their consumers.

#include "server/commands/families/streams/stream_words.h"

namespace oneseek::server::commands {
namespace {

struct GroupOptions {
  bool makes_stream = false;
  std::optional<uint64_t> entries_read;
};

Result<GroupOptions> parse_group_options(const Call& call, bool is_create) {
  GroupOptions options;
  for (size_t at = 5; at < call.words.size(); ++at) {
    if (is_create && spells(call.words[at], "mkstream")) {
      options.makes_stream = true;
    } else if (spells(call.words[at], "entriesread") && at + 1 < call.words.size()) {
      const Result<int64_t> read = integer_argument(call.words[++at]);
      ONESEEK_TRY(read);
      if (*read < -1) return refuse("value for ENTRIESREAD must be positive or -1");
      options.entries_read.reset();
      if (*read >= 0) options.entries_read = *read;
    } else {
      return subcommand_syntax_error(call);
    }
  }
  return options;
}

Result<Stream> stream_of_xgroup(Call& call, bool makes_stream = false) {
  auto stream = Stream::edit(*call.transaction, call.words[2]);
  if (!stream || stream->existed() || makes_stream) return stream;
  return refuse(
      "The XGROUP subcommand requires the key to exist. Note that for CREATE you may want to use "
      "the MKSTREAM option to create an empty stream automatically.");
}

Result<> xgroup_create(Call& call) {
  const Words words = call.words;
  const Result<GroupOptions> options = parse_group_options(call, true);
  ONESEEK_TRY(options);
  auto stream = stream_of_xgroup(call, options->makes_stream);
  ONESEEK_TRY(stream);
  if (words.size() > 8) return subcommand_syntax_error(call);
  const Result<StreamId> id = words[4] == "$" ? stream->history().last_id : id_argument(words[4]);
  ONESEEK_TRY(id);
  const auto old = stream->groups().find_group(words[3]);
  ONESEEK_TRY(old);
  if (*old) return fail(prefixed_error("BUSYGROUP", "Consumer Group name already exists"));
  ONESEEK_TRY(stream->groups().put_group({std::string(words[3]), *id, options->entries_read}));
  call.reply.ok();
  return stream->save();
}

Result<> xgroup_setid(Call& call) {
  const Words words = call.words;
  const Result<GroupOptions> options = parse_group_options(call, false);
  ONESEEK_TRY(options);
  auto stream = stream_of_xgroup(call);
  ONESEEK_TRY(stream);
  Result<Group> group = group_of_subcommand(call, *stream);
  ONESEEK_TRY(group);
  if (words.size() > 7) return subcommand_syntax_error(call);
  const Result<StreamId> id =
      words[4] == "$" ? stream->history().last_id : id_or_extreme_argument(words[4]);
  ONESEEK_TRY(id);
  group->last_delivered = *id;
  group->entries_read = options->entries_read;
  ONESEEK_TRY(stream->groups().put_group(*group));
  call.reply.ok();
  return stream->save();
}

Result<> xgroup_destroy(Call& call) {
  auto stream = stream_of_xgroup(call);
  ONESEEK_TRY(stream);
  const auto group = stream->groups().find_group(call.words[3]);
  ONESEEK_TRY(group);
  call.reply.zero_or_one(group->has_value());
  if (!*group) return {};
  ONESEEK_TRY(stream->groups().erase_group(**group));
  return stream->save();
}

Result<> xgroup_createconsumer(Call& call) {
  auto stream = stream_of_xgroup(call);
  ONESEEK_TRY(stream);
  const Result<Group> group = group_of_subcommand(call, *stream);
  ONESEEK_TRY(group);
  const auto old = stream->groups().find_consumer(*group, call.words[4]);
  ONESEEK_TRY(old);
  call.reply.zero_or_one(!*old);
  if (*old) return {};
  ONESEEK_TRY(stream->groups().put_consumer(*group, call.words[4], call.reader->now_ms()));
  return stream->save();
}

Result<> xgroup_delconsumer(Call& call) {
  auto stream = stream_of_xgroup(call);
  ONESEEK_TRY(stream);
  const Result<Group> group = group_of_subcommand(call, *stream);
  ONESEEK_TRY(group);
  const auto consumer = stream->groups().find_consumer(*group, call.words[4]);
  ONESEEK_TRY(consumer);
  if (!*consumer) {
    call.reply.integer(0);
    return {};
  }
  ONESEEK_TRY(call.answer(stream->groups().erase_consumer(*group, **consumer)));
  return stream->save();
}

}  // namespace

Family stream_group_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"xgroup",                -2, kContainer, kNoKeys,    help},
      {"xgroup|create",         -5, kWrite,     kSecondKey, xgroup_create},
      {"xgroup|setid",          -5, kWrite,     kSecondKey, xgroup_setid},
      {"xgroup|destroy",         4, kTakes,     kSecondKey, xgroup_destroy},
      {"xgroup|createconsumer",  5, kWrite,     kSecondKey, xgroup_createconsumer},
      {"xgroup|delconsumer",     5, kTakes,     kSecondKey, xgroup_delconsumer},
      {"xgroup|help",            2, 0,          kNoKeys,    help},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
