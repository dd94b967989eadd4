#pragma once

// What the commands of streams share: the words that they take, and those that they answer with.

#include "server/commands/families/families.h"
#include "storage/collections/stream/stream.h"

namespace oneseek::server::commands {

using storage::Consumer;
using storage::ConsumerGroups;
using storage::Group;
using storage::IdRange;
using storage::Pending;
using storage::Stream;
using storage::StreamId;

/// "ms-sequence", or "ms" alone.
[[nodiscard]] Result<StreamId> id_argument(std::string_view word, uint64_t missing_sequence = 0);
[[nodiscard]] Result<std::vector<StreamId>> id_arguments(Words words);
/// An ID, or "-" or "+" for the first and the last that there can be.
[[nodiscard]] Result<StreamId> id_or_extreme_argument(std::string_view word,
                                                      uint64_t missing_sequence = 0);
/// Each word is such an ID, or "(" and one that the range leaves out.
[[nodiscard]] Result<IdRange> id_range_argument(std::string_view first, std::string_view last);
/// Any integer is taken, and a negative one counts as 0.
[[nodiscard]] Result<uint64_t> clamped_argument(std::string_view word);

[[nodiscard]] tl::unexpected<Error> subcommand_syntax_error(const Call& call);
/// The group that word 3 of XGROUP or XINFO names, in the stream of word 2.
[[nodiscard]] Result<Group> group_of_subcommand(const Call& call, const Stream& stream);
/// The same for the other commands, which word their error otherwise and end it with `context`.
[[nodiscard]] Result<Group> group_named(const Stream& stream, std::string_view key,
                                        std::string_view name, std::string_view context = {});

/// How long ago that was, or 0 if the clock has been set back since.
[[nodiscard]] uint64_t ms_since(const Call& call, uint64_t at_ms);

/// Ends each step of a loop that replies. It is true, or fails once the rest would be wasted.
[[nodiscard]] Result<bool> keep_replying(const Call& call);
[[nodiscard]] Result<bool> reply_with_entry(Call& call, StreamId id, Stream::Fields fields);
/// False, with no reply, if the entry is absent.
[[nodiscard]] Result<bool> reply_with_entry(Call& call, const Stream& stream, StreamId id);
/// An array of up to `most` entries.
[[nodiscard]] Result<> reply_with_entries(
    Call& call, const Stream& stream, IdRange range, uint64_t most,
    storage::Tree::Direction direction = storage::Tree::Direction::forward);

}  // namespace oneseek::server::commands
