#include "server/data.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cctype>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <mutex>
#include <stop_token>
#include <utility>

#include "server/log.h"
#include "storage/snapshot/catalog.h"
#include "storage/store/record_cache.h"
#include "storage/system/invariant.h"
#include "storage/system/priority.h"
#include "storage/system/worker.h"

namespace oneseek::server {
namespace {

struct KeepingReader : storage::Reader {
  KeepingReader(const std::shared_ptr<const storage::Snapshot>& snapshot,
                storage::RecordCache* cache)
      : Reader(snapshot->read()) {
    view_ = {snapshot, view_.get()};
    use_cache(cache);
  }
};

class ServedStore : public Data {
 public:
  explicit ServedStore(std::unique_ptr<storage::FileSystem> files) : files_(std::move(files)) {}

  Result<> open(storage::Options options) {
    options.files = files_.get();
    options.stop = stop_.get_token();
    auto engine = storage::Engine::open(std::move(options));
    ONESEEK_TRY(engine);
    engine_ = std::move(*engine);
    auto catalog = storage::Catalog::open(engine_->options());
    ONESEEK_TRY(catalog);
    catalog_ = std::move(*catalog);
    return keeper_.start("oneseek-keep", std::chrono::seconds(1), [this] {
      storage::give_way_to_requests();
      keep_snapshots();
      return false;
    });
  }

  storage::Reader read() const override { return engine_->read(); }
  storage::Stats stats() const override { return engine_->stats(); }
  Result<storage::Engine*> engine() const override { return engine_.get(); }
  Result<storage::Catalog*> catalog() const override { return catalog_.get(); }
  Result<> reload() override { return {}; }
  void abandon_long_work() override { stop_.request_stop(); }

  Result<> close() override {
    const Result<> closed = engine_->close();
    keeper_.stop();
    const Result<> kept = catalog_->put_back_lost_files();
    return closed ? kept : closed;
  }

 private:
  void keep_snapshots() {
    // A copy that fails may fill the disk first, so it is not tried again every second.
    constexpr int kRoundsAfterFailure = 30;
    if (rounds_to_skip_ > 0) --rounds_to_skip_;
    if (rounds_to_skip_ > 0) return;
    const Result<> kept = catalog_->put_back_lost_files();
    if (!kept && !failing_) log_warning(kept.error().message);
    failing_ = !kept;
    if (failing_) rounds_to_skip_ = kRoundsAfterFailure;
  }

  std::unique_ptr<storage::FileSystem> files_;
  std::stop_source stop_;
  std::unique_ptr<storage::Engine> engine_;
  std::unique_ptr<storage::Catalog> catalog_;
  bool failing_ = false;
  int rounds_to_skip_ = 0;
  storage::Worker keeper_;
};

class ServedSnapshot : public Data {
 public:
  ServedSnapshot(std::string path, size_t databases, storage::RecordCache& cache)
      : path_(std::move(path)), databases_(databases), cache_(cache) {}

  storage::Reader read() const override { return KeepingReader(current(), &cache_); }
  storage::Stats stats() const override {
    storage::Stats stats = current()->stats();
    cache_.report(stats);
    return stats;
  }
  Result<storage::Engine*> engine() const override { return read_only(); }
  Result<storage::Catalog*> catalog() const override { return read_only(); }

  /// The first file is served at once, and each lookup checks what it reads. A later one is read in
  /// full first, because until then there is a good file to go on with.
  Result<> reload() override {
    const std::lock_guard one_at_a_time(reload_mutex_);
    auto opened = storage::Snapshot::open(path_);
    ONESEEK_TRY(opened);
    if (current()) ONESEEK_TRY((*opened)->verify(stop_.get_token()));
    ONESEEK_TRY(check_databases((*opened)->read(), path_, databases_));
    const uint64_t keys = (*opened)->keys();
    {
      const std::lock_guard lock(mutex_);
      snapshot_.swap(*opened);
    }
    log_info(fmt::format("serving the snapshot {}: {} keys", path_, keys));
    return {};
  }

  void abandon_long_work() override { stop_.request_stop(); }
  Result<> close() override { return {}; }

 private:
  static tl::unexpected<Error> read_only() {
    return fail(ErrorCode::read_only, "this server is read-only: it serves one snapshot file");
  }

  std::shared_ptr<const storage::Snapshot> current() const {
    const std::lock_guard lock(mutex_);
    return snapshot_;
  }

  const std::string path_;
  const size_t databases_;
  storage::RecordCache& cache_;
  std::stop_source stop_;
  std::mutex reload_mutex_;
  mutable std::mutex mutex_;
  std::shared_ptr<const storage::Snapshot> snapshot_;
};

/// Tests shrink the pages of collections, so that a few elements split and join them.
size_t page_bytes() {
  constexpr size_t kTinyPageBytes = 64;
  return std::getenv("ONESEEK_TEST_TINY_PAGES") != nullptr ? kTinyPageBytes
                                                           : storage::Options().page_bytes;
}

/// `text` as one word of a shell command.
std::string shell_word(std::string_view text) {
  const auto is_plain = [](unsigned char byte) {
    return std::isalnum(byte) != 0 || byte == '/' || byte == '.' || byte == '_' || byte == '-';
  };
  if (std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string quoted = "'";
  for (const char byte : text) quoted += byte == '\'' ? "'\\''" : std::string(1, byte);
  return quoted + "'";
}

std::string advice_on_permissions(const std::string& folder) {
  return fmt::format(
      "user {1} cannot use the files in {0}; run `chown -R {1}:{2} {0} && chmod -R u+rwX {0}` as "
      "root",
      shell_word(folder), geteuid(), getegid());
}

/// Puts the fix in place of a failure that an operator is likely to meet.
Error explain_open_failure(const std::string& folder, Error error) {
  if (error.code == ErrorCode::unavailable) {
    error.message = folder + " is in use by another oneseekd; stop it or choose another --dir";
  }
  if (error.code != ErrorCode::io) return error;
  std::error_code ignored;
  std::filesystem::path nearest = std::filesystem::absolute(folder, ignored).lexically_normal();
  while (nearest.has_relative_path() && !std::filesystem::exists(nearest, ignored)) {
    nearest = nearest.parent_path();
  }
  if (!std::filesystem::is_directory(nearest, ignored)) {
    error.message = nearest.string() + " is not a folder; choose another --dir";
  } else if (access(nearest.c_str(), R_OK | W_OK | X_OK) != 0) {
    error.message =
        errno == EROFS
            ? folder + " is on a read-only file system; mount it writable or choose another --dir"
            : fmt::format(
                  "user {1} cannot write to {0}; run `mkdir -p {0} && chown -R {1}:{2} {0} "
                  "&& chmod u+rwx {0}` as root, or choose another --dir",
                  shell_word(folder), geteuid(), getegid());
  }
  return error;
}

}  // namespace

storage::Reader read_and_keep(const std::shared_ptr<const storage::Snapshot>& snapshot) {
  return KeepingReader(snapshot, nullptr);
}

Result<> check_databases(storage::Reader data, std::string_view name, size_t databases) {
  std::vector<storage::Database> numbers = data.databases();
  for (; !numbers.empty() && numbers.back() >= databases; numbers.pop_back()) {
    bool has_keys = false;
    data.select(numbers.back());
    ONESEEK_TRY(data.scan(0, storage::Fetch::size_only, [&](auto /*key*/, const auto& /*item*/) {
      has_keys = true;
      return false;
    }));
    if (!has_keys) continue;
    return fail(ErrorCode::invalid_argument,
                fmt::format("{} has keys in database {}, which --databases {} would hide; start "
                            "oneseekd with --databases {} or more",
                            name, numbers.back(), databases, numbers.back() + 1));
  }
  return {};
}

Result<std::unique_ptr<Data>> open_data(const Config& config, storage::RecordCache& cache,
                                        std::function<void()> on_settled) {
  if (!config.snapshot_file.empty()) {
    auto served = std::make_unique<ServedSnapshot>(config.snapshot_file, config.databases, cache);
    ONESEEK_TRY(served->reload());
    return served;
  }
  auto served = std::make_unique<ServedStore>(
      storage::advising_file_system(advice_on_permissions(config.folder)));
  const Result<> opened = served->open({.folder = config.folder,
                                        .sync = config.sync,
                                        .memory_bytes = config.memory_bytes,
                                        .max_disk_bytes = config.max_disk_bytes,
                                        .when_full = config.when_full,
                                        .compresses = config.compresses,
                                        .min_replicas = config.min_replicas,
                                        .backlog_bytes = config.backlog_bytes,
                                        .page_bytes = page_bytes(),
                                        .on_settled = std::move(on_settled),
                                        .on_warning = log_warning,
                                        .cache = &cache});
  if (!opened) return fail(explain_open_failure(config.folder, opened.error()));
  ONESEEK_TRY(check_databases(served->read(), config.folder, config.databases));
  log_info(fmt::format("serving the store in {}, with --sync {}", config.folder,
                       config.sync == storage::SyncMode::always ? "always" : "everysec"));
  return served;
}

}  // namespace oneseek::server
