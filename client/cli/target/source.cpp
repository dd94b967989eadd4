#include "client/cli/target/source.h"

#include "storage/base/glob.h"
#include "storage/base/named_stats.h"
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
  Result<uint64_t> count() override { return client_.count(); }
  Result<std::map<std::string, uint64_t>> stats() override { return client_.stats(); }

 private:
  Client client_;
};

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
    if (!*item || (*item)->expires_at_ms == storage::kNoExpiry) return Ttl{item->has_value(), {}};
    return Ttl{true, std::chrono::milliseconds((*item)->expires_at_ms - reader.now_ms())};
  }

  Result<> scan(const ScanOptions& options, const Visitor& visit) override {
    constexpr size_t kPageKeys = 4096;
    const auto fetch = options.with_values ? storage::Fetch::value : storage::Fetch::size_only;
    Entry entry;
    Result<> visited;
    size_t seen = 0;
    const auto take = [&](std::string_view key, const storage::Item& item) {
      if (visited && (!options.match || storage::glob_matches(*options.match, key))) {
        entry.key = key;
        if (options.with_values) entry.value = item.value;
        entry.expires_at.reset();
        if (item.expires_at_ms != storage::kNoExpiry) {
          entry.expires_at = TimePoint(std::chrono::milliseconds(item.expires_at_ms));
        }
        visited = visit(entry);
      }
      return visited && ++seen < kPageKeys;
    };
    // A Reader keeps what it has returned, so each page gets a new one.
    uint64_t cursor = 0;
    do {
      seen = 0;
      const auto next = read().scan(cursor, fetch, take);
      ONESEEK_TRY(next);
      cursor = *next;
    } while (visited && cursor != 0);
    return visited;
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

std::unique_ptr<Source> server_source(const Client& client) {
  return std::make_unique<ServerSource>(client);
}

Result<std::unique_ptr<Source>> file_source(const std::string& path) {
  auto snapshot = storage::Snapshot::open(path);
  ONESEEK_TRY(snapshot);
  return std::make_unique<FileSource>(std::move(*snapshot));
}

}  // namespace oneseek::cli
