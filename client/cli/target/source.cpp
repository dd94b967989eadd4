#include "client/cli/target/source.h"

#include "storage/base/glob.h"
#include "storage/base/named_stats.h"
#include "storage/collections/transfer.h"
#include "storage/dump/dump_writer.h"
#include "storage/snapshot/snapshot.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class ServerSource final : public Source {
 public:
  explicit ServerSource(const Client& client) : client_(client) {}

  void select(uint32_t database) override { client_ = client_.database(database); }
  Result<> ping() override { return client_.ping(); }
  Result<Values> get_many(const std::vector<std::string>& keys) override {
    // One key takes the plain request, so that the server's metrics count it as a get.
    if (keys.size() > 1) return client_.get_many(keys);
    return client_.get(keys[0]).map([](const auto& value) { return Values(1, value); });
  }
  Result<std::vector<bool>> exists_many(const std::vector<std::string>& keys) override {
    return client_.exists_many(keys);
  }
  Result<Ttl> ttl(const std::string& key) override { return client_.ttl(key); }
  Result<> scan(const ScanOptions& options, const Visitor& visit) override {
    for (const Result<Entry>& entry : client_.scan(options)) {
      ONESEEK_TRY(entry);
      ONESEEK_TRY(visit(*entry));
    }
    return {};
  }
  Result<> dump(const DumpOptions& options, const storage::DumpSink& write) override {
    return client_.dump(options, write);
  }
  Result<uint64_t> count() override { return client_.count(); }
  Result<std::map<std::string, uint64_t>> stats() override { return client_.stats(); }

 private:
  Client client_;
};

/// Like `export_some`, but each key is one piece with no value.
Result<uint64_t> name_some(storage::Reader& reader, uint64_t cursor,
                           std::optional<std::string_view> pattern,
                           const storage::PieceVisitor& visit) {
  constexpr size_t kRecordsInStep = 4096;
  Result<> visited;
  const auto take = [&](std::string_view key, const storage::Item& item) {
    if (visited && (!pattern || storage::glob_matches(*pattern, key)))
      visited = visit({.key = key, .type = item.type});
    return visited.has_value();
  };
  Result<uint64_t> next = reader.scan(cursor, storage::Fetch::size_only, take, kRecordsInStep);
  ONESEEK_TRY(visited);
  return next;
}

class FileSource final : public Source {
 public:
  explicit FileSource(std::shared_ptr<const storage::Snapshot> snapshot)
      : snapshot_(std::move(snapshot)) {}

  void select(uint32_t database) override { database_ = database; }
  Result<> ping() override { return {}; }

  Result<Values> get_many(const std::vector<std::string>& keys) override {
    storage::Reader reader = read();
    Values values;
    for (const std::string& key : keys) {
      const auto item = reader.get(key);
      ONESEEK_TRY(item);
      values.emplace_back();
      if (*item) values.back() = (*item)->value;
    }
    return values;
  }

  Result<std::vector<bool>> exists_many(const std::vector<std::string>& keys) override {
    storage::Reader reader = read();
    std::vector<bool> present;
    for (const std::string& key : keys) {
      const auto found = reader.contains(key);
      ONESEEK_TRY(found);
      present.push_back(*found);
    }
    return present;
  }

  Result<Ttl> ttl(const std::string& key) override {
    storage::Reader reader = read();
    const auto item = reader.get(key, storage::Fetch::size_only);
    ONESEEK_TRY(item);
    if (!*item) return Ttl{};
    Ttl found{true, std::nullopt, static_cast<KeyType>((*item)->type)};
    if ((*item)->expires_at_ms != storage::kNoExpiry)
      found.left = std::chrono::milliseconds((*item)->expires_at_ms - reader.now_ms());
    return found;
  }

  Result<> scan(const ScanOptions& options, const Visitor& visit) override {
    Entry entry;
    const auto take = [&](const storage::Piece& piece) {
      fill_entry(entry, piece);
      return visit(entry);
    };
    // A Reader keeps what it has returned, so each step gets a new one.
    uint64_t cursor = 0;
    do {
      storage::Reader reader = read();
      const Result<uint64_t> next = options.with_collections
                                        ? export_some(reader, cursor, options.match, take)
                                        : name_some(reader, cursor, options.match, take);
      ONESEEK_TRY(next);
      cursor = *next;
    } while (cursor != 0);
    return {};
  }

  Result<> dump(const DumpOptions& options, const storage::DumpSink& write) override {
    return write_dump(
        read(), {options.one_database ? std::optional(database_) : std::nullopt, options.match},
        write);
  }

  Result<uint64_t> count() override { return read().count(); }

  Result<std::map<std::string, uint64_t>> stats() override {
    const storage::Stats stats = snapshot_->stats();
    std::map<std::string, uint64_t> numbers;
    storage::for_each_stat(stats,
                           [&](const std::string& name, uint64_t value) { numbers[name] = value; });
    return numbers;
  }

 private:
  [[nodiscard]] storage::Reader read() const {
    storage::Reader reader = snapshot_->read();
    reader.select(database_);
    return reader;
  }

  std::shared_ptr<const storage::Snapshot> snapshot_;
  storage::Database database_ = 0;
};

}  // namespace

static_assert(static_cast<int>(KeyType::hash) == static_cast<int>(storage::Type::hash) &&
              static_cast<int>(KeyType::stream) == static_cast<int>(storage::Type::stream));

void fill_entry(Entry& entry, const storage::Piece& piece) {
  entry.key = piece.key;
  entry.value = piece.value;
  entry.expires_at.reset();
  if (piece.expires_at_ms != storage::kNoExpiry)
    entry.expires_at = TimePoint(std::chrono::milliseconds(piece.expires_at_ms));
  entry.type = static_cast<KeyType>(piece.type);
  entry.part = piece.part;
  entry.more = piece.more;
}

storage::Piece piece_of(const Entry& entry) {
  return {entry.key,
          entry.value,
          entry.expires_at.value_or(TimePoint()).time_since_epoch().count(),
          static_cast<storage::Type>(entry.type),
          entry.part,
          entry.more};
}

std::unique_ptr<Source> server_source(const Client& client) {
  return std::make_unique<ServerSource>(client);
}

Result<std::unique_ptr<Source>> file_source(const std::string& path) {
  auto snapshot = storage::Snapshot::open(path);
  ONESEEK_TRY(snapshot);
  return std::make_unique<FileSource>(std::move(*snapshot));
}

}  // namespace oneseek::cli
