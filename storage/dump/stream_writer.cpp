#include "storage/dump/stream_writer.h"

#include <utility>

#include "storage/dump/packs.h"

namespace oneseek::storage {
namespace {

/// Says where one node of entries ends and the next begins, about where Redis would.
class NodeCutter {
 public:
  [[nodiscard]] bool starts_node(Stream::Fields fields) {
    constexpr size_t kEntriesInNode = 100;
    constexpr size_t kNodeBytes = 4096;
    size_t entry_bytes = 0;
    for (const std::string_view word : fields) entry_bytes += word.size() + 2;
    const bool starts = entries_ % kEntriesInNode == 0 || size_bytes_ + entry_bytes > kNodeBytes;
    if (starts) entries_ = size_bytes_ = 0;
    ++entries_;
    size_bytes_ += entry_bytes;
    return starts;
  }

 private:
  size_t entries_ = 0;
  size_t size_bytes_ = 0;
};

class StreamWriter {
 public:
  StreamWriter(DumpOutput& out, const Stream& stream)
      : out_(out), stream_(stream), groups_(stream.groups()) {}

  Result<> write() {
    ONESEEK_TRY(write_entries());
    const Result<StreamId> first = stream_.first_id();
    ONESEEK_TRY(first);
    out_.length(stream_.size());
    const Stream::History& history = stream_.history();
    for (const StreamId id : {history.last_id, *first, history.greatest_deleted}) id_as_lengths(id);
    out_.length(history.entries_added);
    ONESEEK_TRY(write_count(groups_.count_groups()));
    ONESEEK_TRY(groups_.visit_groups([&](const Group& group) { return write_group(group); }));
    return out_.status();
  }

 private:
  void id_as_lengths(StreamId id) {
    out_.length(id.ms);
    out_.length(id.sequence);
  }
  void id_as_bytes(StreamId id) {
    out_.number(__builtin_bswap64(id.ms));
    out_.number(__builtin_bswap64(id.sequence));
  }
  Result<> write_count(const Result<uint64_t>& count) {
    return count.map([this](uint64_t number) { out_.length(number); });
  }
  Result<> visit_entries(const Stream::Visitor& visit) const {
    return stream_.visit({}, UINT64_MAX, Tree::Direction::forward, Load::pairs, visit);
  }

  /// The count of nodes comes first, so it goes through the entries twice.
  Result<> write_entries() {
    uint64_t nodes = 0;
    uint64_t entries = 0;
    NodeCutter cutter;
    ONESEEK_TRY(visit_entries([&](StreamId /*id*/, Stream::Fields fields) {
      constexpr uint64_t kEntriesBetweenFlushes = 100'000;
      if (cutter.starts_node(fields)) ++nodes;
      if (++entries % kEntriesBetweenFlushes == 0) out_.flush();
      return out_.go_on();
    }));
    if (entries != stream_.size()) return broken_collection();
    out_.length(nodes);
    cutter = {};
    ONESEEK_TRY(visit_entries([&](StreamId id, Stream::Fields fields) {
      if (cutter.starts_node(fields)) end_node();
      add_entry(id, fields);
      return out_.go_on();
    }));
    end_node();
    return {};
  }

  void add_entry(StreamId id, Stream::Fields fields) {
    const size_t pairs = fields.size() / 2;
    if (node_entries_++ == 0) {
      node_id_ = id;
      for (size_t at = 0; at < pairs; ++at) node_fields_.emplace_back(fields[2 * at]);
    }
    bool shares_fields = pairs == node_fields_.size();
    for (size_t at = 0; at < pairs && shares_fields; ++at)
      shares_fields = fields[2 * at] == node_fields_[at];

    node_.add(shares_fields ? kEntryHasNodeFields : int64_t{0});
    node_.add(static_cast<int64_t>(id.ms - node_id_.ms));
    node_.add(static_cast<int64_t>(id.sequence - node_id_.sequence));
    if (!shares_fields) node_.add(static_cast<int64_t>(pairs));
    for (size_t at = 0; at < fields.size(); ++at) {
      if (!shares_fields || at % 2 == 1) node_.add(fields[at]);
    }
    node_.add(static_cast<int64_t>(3 + (shares_fields ? pairs : 1 + 2 * pairs)));
  }

  void end_node() {
    if (node_entries_ == 0) return;
    ListpackWriter pack;
    for (const int64_t count : {node_entries_, int64_t{0}, std::ssize(node_fields_)})
      pack.add(count);
    for (const std::string& name : node_fields_) pack.add(name);
    pack.add(int64_t{0});
    pack.add_all(std::exchange(node_, {}));
    out_.length(sizeof node_id_);
    id_as_bytes(node_id_);
    out_.string(pack.finish());
    node_entries_ = 0;
    node_fields_.clear();
  }

  Result<bool> write_group(const Group& group) {
    out_.string(group.name);
    id_as_lengths(group.last_delivered);
    out_.length(group.entries_read.value_or(UINT64_MAX));
    ONESEEK_TRY(write_pending(group, ConsumerGroups::kAnyConsumer));
    ONESEEK_TRY(write_count(groups_.count_consumers(group)));
    ONESEEK_TRY(groups_.visit_consumers(group, [&](const Consumer& consumer) {
      out_.string(consumer.name);
      out_.number(consumer.seen_at_ms);
      return write_pending(group, consumer.number).map([] { return true; });
    }));
    return true;
  }

  Result<> write_pending(const Group& group, uint64_t consumer) {
    ONESEEK_TRY(write_count(groups_.count_pending(group, consumer)));
    return groups_.visit_pending(group, consumer, {}, [&](const Pending& pending) {
      id_as_bytes(pending.id);
      if (consumer == ConsumerGroups::kAnyConsumer) {
        out_.number(pending.delivered_at_ms);
        out_.length(pending.deliveries);
      }
      return out_.go_on();
    });
  }

  DumpOutput& out_;
  const Stream& stream_;
  const ConsumerGroups& groups_;

  ListpackWriter node_;  ///< Without its heading.
  StreamId node_id_;
  std::vector<std::string> node_fields_;
  int64_t node_entries_ = 0;
};

}  // namespace

Result<> write_stream(DumpOutput& out, const Stream& stream) {
  return StreamWriter(out, stream).write();
}

}  // namespace oneseek::storage
