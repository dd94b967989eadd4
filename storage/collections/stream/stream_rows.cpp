#include <charconv>

#include "storage/collections/stream/stream.h"

namespace oneseek::storage {
namespace {

constexpr std::string_view kUnknownEntriesRead = "-1";

Result<bool> visit_words(const RowVisitor& visit, std::initializer_list<std::string_view> words) {
  return visit(Row(words)).map([] { return true; });
}

Result<bool> visit_group_rows(const ConsumerGroups& groups, const Group& group,
                              const RowVisitor& visit) {
  const std::string read =
      group.entries_read ? std::to_string(*group.entries_read) : std::string(kUnknownEntriesRead);
  ONESEEK_TRY(visit_words(visit, {"group", group.name, group.last_delivered.text(), read}));

  uint64_t visited = 0;
  const auto visit_consumer = [&](const Consumer& consumer) -> Result<bool> {
    const auto name = groups.consumer_name(group, consumer.number);
    ONESEEK_TRY(name);
    if (*name != consumer.name) return broken_collection();
    ONESEEK_TRY(
        visit_words(visit, {"consumer", group.name, *name, std::to_string(consumer.seen_at_ms)}));
    const auto visit_pending = [&](const Pending& pending) {
      ++visited;
      return visit_words(
          visit, {"pending", group.name, *name, pending.id.text(),
                  std::to_string(pending.delivered_at_ms), std::to_string(pending.deliveries)});
    };
    return groups.visit_pending(group, consumer.number, {}, visit_pending).map([] { return true; });
  };
  ONESEEK_TRY(groups.visit_consumers(group, visit_consumer));
  const Result<uint64_t> pending = groups.count_pending(group, ConsumerGroups::kAnyConsumer);
  ONESEEK_TRY(pending);
  if (*pending != visited) return broken_collection();
  return true;
}

Result<> for_each_stream_row(Reader& reader, std::string_view key, const RowVisitor& visit) {
  const auto stream = Stream::read(reader, key);
  ONESEEK_TRY(stream);
  if (!stream->existed()) return {};
  const auto& [last_id, greatest_deleted, entries_added] = stream->history();
  ONESEEK_TRY(visit_words(
      visit, {"stream", last_id.text(), greatest_deleted.text(), std::to_string(entries_added)}));

  uint64_t visited = 0;
  std::vector<std::string_view> row;
  const auto visit_entry = [&](StreamId id, Stream::Fields fields) {
    ++visited;
    const std::string text = id.text();
    row = {"entry", text};
    row.insert(row.end(), fields.begin(), fields.end());
    return visit(row).map([] { return true; });
  };
  ONESEEK_TRY(stream->visit({}, UINT64_MAX, Tree::Direction::forward, Load::pairs, visit_entry));
  if (visited != stream->size()) return broken_collection();
  return stream->groups().visit_groups(
      [&](const Group& group) { return visit_group_rows(stream->groups(), group, visit); });
}

bool parse_word(std::string_view word, uint64_t& number) {
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), number);
  return error == std::errc() && end == word.data() + word.size();
}

bool parse_word(std::string_view word, StreamId& id) {
  const std::optional<StreamId> parsed = StreamId::parse(word);
  id = parsed.value_or(StreamId{});
  return parsed.has_value();
}

bool parse_word(std::string_view word, std::optional<uint64_t>& entries_read) {
  entries_read.reset();
  return word == kUnknownEntriesRead || parse_word(word, entries_read.emplace());
}

/// False unless the words from `at` on are exactly these values.
template <typename... Values>
bool parse_words(Row row, size_t at, Values&... values) {
  const auto parse_next = [&](auto& value) { return parse_word(row[at++], value); };
  return row.size() == at + sizeof...(values) && (parse_next(values) && ...);
}

Result<> add_history_row(Stream& stream, Row row) {
  const Result<StreamId> newest = stream.first_id(Tree::Direction::backward);
  ONESEEK_TRY(newest);
  Stream::History history;
  if (!parse_words(row, 1, history.last_id, history.greatest_deleted, history.entries_added) ||
      history.last_id < *newest || history.entries_added < stream.size())
    return malformed_row(Type::stream);
  stream.set_history(history);
  return {};
}

Result<> add_entry_row(Stream& stream, Row row) {
  StreamId id;
  if (row.size() < 4 || row.size() % 2 != 0 || !parse_word(row[1], id) || id == StreamId{})
    return malformed_row(Type::stream);
  return stream.restore(id, row.subspan(2));
}

Result<> add_stream_row(Stream& stream, Row row) {
  if (row.size() < 4) return malformed_row(Type::stream);
  if (row[0] == "stream") return add_history_row(stream, row);
  if (row[0] == "entry") return add_entry_row(stream, row);

  ConsumerGroups& groups = stream.groups();
  const auto found = groups.find_group(row[1]);
  ONESEEK_TRY(found);
  Group group = found->value_or(Group{.name = std::string(row[1])});
  if (row[0] == "group" && parse_words(row, 2, group.last_delivered, group.entries_read))
    return groups.put_group(group);
  if (!*found) return malformed_row(Type::stream);

  if (uint64_t seen_at_ms = 0; row[0] == "consumer" && parse_words(row, 3, seen_at_ms))
    return groups.put_consumer(group, row[2], seen_at_ms).map([](uint64_t /*number*/) {});

  const auto consumer = groups.find_consumer(group, row[2]);
  ONESEEK_TRY(consumer);
  Pending pending;
  if (row[0] != "pending" || !*consumer ||
      !parse_words(row, 3, pending.id, pending.delivered_at_ms, pending.deliveries))
    return malformed_row(Type::stream);
  pending.consumer = (*consumer)->number;
  return groups.put_pending(group, pending);
}

Result<> add_stream_rows(Transaction& transaction, std::string_view key,
                         std::span<const Row> rows) {
  auto stream = Stream::edit(transaction, key);
  ONESEEK_TRY(stream);
  for (const Row row : rows) ONESEEK_TRY(add_stream_row(*stream, row));
  return rows.empty() ? Result<>() : stream->save();
}

}  // namespace

const RowFormat Stream::kRows{for_each_stream_row, add_stream_rows};

}  // namespace oneseek::storage
