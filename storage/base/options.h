#pragma once

#include <functional>
#include <optional>
#include <stop_token>
#include <string>

#include "storage/system/clock.h"
#include "storage/system/file_system.h"
#include "storage/system/random.h"

namespace oneseek::storage {

class RecordCache;

enum class SyncMode { always, everysec };
enum class WhenFull { refuse, evict };

struct Options {
  std::string folder;
  SyncMode sync = SyncMode::always;
  size_t memory_bytes = size_t{128} << 20;
  /// The most that tables and logs may take together, in the middle of a merge too.
  std::optional<uint64_t> max_disk_bytes;
  WhenFull when_full = WhenFull::refuse;
  /// Whether new tables compress their small strings, where that pays.
  bool compresses = false;
  /// A write is durable only once so many replicas have synced it. It needs `SyncMode::always`.
  size_t min_replicas = 0;
  /// How much of the flushed logs is kept for replicas, once the store has a Lineage.
  uint64_t backlog_bytes = uint64_t{1} << 30;
  /// Without threads of its own the engine works only inside calls, `maintain` among them.
  bool background_threads = true;
  /// For a new store. Fewer bits make keys share digests, which must only cost time.
  unsigned digest_bits = 61;
  /// The size that the pages of collections aim for. Tiny ones make tests split and join them.
  size_t page_bytes = 1024;
  /// Called on any thread when tickets have been settled. It must not call the engine.
  std::function<void()> on_settled;
  /// Called on any thread with what an operator should know. It must not call the engine.
  std::function<void(const std::string&)> on_warning;
  /// Once a stop is requested, long work gives up with `unavailable` and changes nothing. Only work
  /// that saves acknowledged writes goes on.
  std::stop_token stop;
  /// While it has any room, lookups that are loaded go there. It must outlive the engine.
  RecordCache* cache = nullptr;
  FileSystem* files = &system_file_system();
  const Clock* clock = &system_clock();
  Random* random = &system_random();

  void warn(const std::string& message) const {
    if (on_warning) on_warning(message);
  }
};

}  // namespace oneseek::storage
