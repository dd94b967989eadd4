#include "storage/dump/stream_reader.h"

#include <utility>

#include "storage/collections/stream/stream.h"
#include "storage/dump/packs.h"
#include "storage/snapshot/scratch_file.h"

namespace oneseek::storage {
namespace {

constexpr std::string_view kMalformedStream = "a stream is malformed";

/// A dump lists a group's pending entries first, and says whose they are only later. So they wait
/// here, in the order of their IDs: the first in memory, and the rest in a temporary file.
class UnclaimedEntries {
 public:
  [[nodiscard]] uint64_t size() const { return size_; }

  [[nodiscard]] Result<> add(const Pending& entry) {
    constexpr size_t kMostInMemory = size_t{1} << 14;
    if (++size_ <= kMostInMemory) {
      first_.push_back(entry);
      return {};
    }
    if (!rest_) rest_.emplace(temporary_folder());
    return rest_->append(bytes_of(&entry));
  }

  [[nodiscard]] Result<std::optional<Pending>> find(StreamId id) {
    for (uint64_t low = 0, high = size_; low < high;) {
      const uint64_t middle = low + (high - low) / 2;
      const Result<Pending> entry = at(middle);
      ONESEEK_TRY(entry);
      if (entry->id == id) return *entry;
      entry->id < id ? low = middle + 1 : high = middle;
    }
    return std::nullopt;
  }

 private:
  Result<Pending> at(uint64_t index) {
    if (index < first_.size()) return first_[index];
    std::array<char, sizeof(Pending)> bytes{};
    ONESEEK_TRY(rest_->read((index - first_.size()) * bytes.size(), bytes.size(), bytes.data()));
    return load<Pending>(bytes.data());
  }

  std::vector<Pending> first_;
  std::optional<ScratchFile> rest_;
  uint64_t size_ = 0;
};

class StreamReader {
 public:
  StreamReader(DumpInput& input, Encoding encoding, RowSink& rows)
      : input_(input), encoding_(encoding), rows_(rows) {}

  void read() {
    for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left) read_node();
    read_history();
    for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left) read_group();
    if (encoding_ >= Encoding::stream_with_producers) skip_producers();
  }

 private:
  StreamId id_of_lengths() { return {input_.length(), input_.length()}; }
  StreamId id_of_bytes() {
    return {__builtin_bswap64(input_.number<uint64_t>()),
            __builtin_bswap64(input_.number<uint64_t>())};
  }
  uint64_t time_ms() { return std::max<int64_t>(input_.number<int64_t>(), 0); }

  void read_node() {
    std::string id;
    if (!input_.require(input_.string(id, sizeof(StreamId)) && id.size() == sizeof(StreamId),
                        kMalformedStream) ||
        !rows_.read_pack(pack_)) {
      return;
    }
    const auto stored = load<StreamId>(id.data());
    const StreamId base{__builtin_bswap64(stored.ms), __builtin_bswap64(stored.sequence)};
    PackReader pack(Pack::listpack, pack_);
    const uint64_t size_after = size_ + pack.next_integer();
    pack.next_integer();  // How many are deleted.
    take_elements(pack, pack.next_integer(), node_fields_);
    pack.next_integer();
    while (!pack.at_end() && input_.ok() && rows_.wanted()) read_entry(pack, base);
    if (rows_.wanted()) input_.require(pack.whole() && size_ == size_after, kMalformedStream);
  }

  void take_elements(PackReader& pack, uint64_t count, std::vector<PackedElement>& to) {
    constexpr size_t kMaxElements = kMaxWordsInPiece / 4;
    to.clear();
    for (; count > 0 && !pack.flawed(); --count) {
      if (to.size() == kMaxElements)
        return rows_.refuse("has an entry with too many fields", ErrorCode::limit_exceeded);
      to.push_back(pack.next());
    }
  }

  void read_entry(PackReader& pack, StreamId base) {
    const int64_t flags = pack.next_integer();
    const StreamId id{base.ms + pack.next_integer(), base.sequence + pack.next_integer()};
    const bool shares_fields = (flags & kEntryHasNodeFields) != 0;
    take_elements(pack, shares_fields ? node_fields_.size() : uint64_t{2} * pack.next_integer(),
                  elements_);
    pack.next_integer();
    if (pack.flawed() || !rows_.wanted() || (flags & kEntryDeleted) != 0) return;
    if (!input_.require(id > newest_ && !elements_.empty(), kMalformedStream)) return;
    newest_ = id;
    if (size_++ == 0) oldest_ = id;

    const std::string text = id.text();
    row_ = {"entry", text};
    for (size_t at = 0; at < elements_.size(); ++at) {
      if (shares_fields) row_.push_back(node_fields_[at].text());
      row_.push_back(elements_[at].text());
    }
    rows_.add(row_);
  }

  void read_history() {
    const uint64_t stated_size = input_.length();
    history_ = {.last_id = id_of_lengths(), .entries_added = size_};
    if (encoding_ >= Encoding::stream_with_history) {
      id_of_lengths();  // The first entry's.
      history_.greatest_deleted = id_of_lengths();
      history_.entries_added = std::max(input_.length(), size_);
    }
    if (!rows_.wanted()) return;
    input_.require(stated_size == size_ && history_.last_id >= newest_, kMalformedStream);
    rows_.add({"stream", history_.last_id.text(), history_.greatest_deleted.text(),
               std::to_string(history_.entries_added)});
  }

  /// For a dump from before Redis counted them. It is -1 where the stream does not tell.
  [[nodiscard]] int64_t entries_read_up_to(StreamId id) const {
    if (size_ == 0 || id < oldest_) return 0;
    if (id == history_.last_id) return static_cast<int64_t>(size_);
    return id == oldest_ ? 1 : -1;
  }

  void read_group() {
    rows_.read_element(group_);
    const StreamId last_delivered = id_of_lengths();
    const int64_t entries_read = encoding_ >= Encoding::stream_with_history
                                     ? std::max<int64_t>(static_cast<int64_t>(input_.length()), -1)
                                     : entries_read_up_to(last_delivered);
    rows_.add({"group", group_, last_delivered.text(), std::to_string(entries_read)});

    UnclaimedEntries pending;
    std::optional<StreamId> previous;
    for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left) {
      const Pending entry{
          .id = id_of_bytes(), .delivered_at_ms = time_ms(), .deliveries = input_.length()};
      input_.require(std::exchange(previous, entry.id) < entry.id, kMalformedStream);
      if (rows_.wanted()) input_.note(pending.add(entry));
    }
    uint64_t claimed = 0;
    for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left)
      claimed += read_consumer(pending);
    if (encoding_ >= Encoding::stream_with_released_entries) {
      for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left) {
        id_of_bytes();
        rows_.refuse("has pending entries that XNACK has released, which oneseek cannot hold");
      }
    }
    if (rows_.wanted()) input_.require(claimed == pending.size(), kMalformedStream);
  }

  /// Returns how many pending entries it has.
  uint64_t read_consumer(UnclaimedEntries& pending) {
    rows_.read_element(consumer_);
    rows_.add({"consumer", group_, consumer_, std::to_string(time_ms())});
    if (encoding_ >= Encoding::stream_with_active_times) time_ms();
    const uint64_t count = input_.length();
    for (uint64_t left = count; left > 0 && input_.ok(); --left) {
      const StreamId id = id_of_bytes();
      if (!rows_.wanted()) continue;
      const Result<std::optional<Pending>> found = pending.find(id);
      if (!found) {
        input_.note(fail(found.error()));
      } else if (const std::optional<Pending>& entry = *found) {
        rows_.add({"pending", group_, consumer_, id.text(), std::to_string(entry->delivered_at_ms),
                   std::to_string(entry->deliveries)});
      } else {
        input_.reject(kMalformedStream);
      }
    }
    return count;
  }

  void skip_producers() {
    input_.skip_lengths(2);  // For how long IDs are kept, and how many.
    for (uint64_t producers = input_.length(); producers > 0 && input_.ok(); --producers) {
      input_.skip_string();
      for (uint64_t left = input_.length(); left > 0 && input_.ok(); --left) {
        input_.skip_string();
        id_of_lengths();
      }
    }
    input_.skip_lengths(2);  // How many were added, and how many were duplicates.
  }

  DumpInput& input_;
  const Encoding encoding_;
  RowSink& rows_;

  uint64_t size_ = 0;  ///< This and the next two are of the entries so far.
  StreamId oldest_;
  StreamId newest_;
  Stream::History history_;

  std::string pack_;
  std::vector<PackedElement> node_fields_;
  std::vector<PackedElement> elements_;
  std::vector<std::string_view> row_;
  std::string group_;
  std::string consumer_;
};

}  // namespace

void read_stream(DumpInput& input, Encoding encoding, RowSink& rows) {
  StreamReader(input, encoding, rows).read();
}

}  // namespace oneseek::storage
