#include "storage/store/recovery.h"

#include "storage/memory/memory_table.h"

namespace oneseek::storage {
namespace {

/// A file that the manifest names must be there.
template <typename T>
Result<T> required(Result<T> opened, const std::string& path) {
  if (!opened && opened.error().code == ErrorCode::not_found) {
    return fail(ErrorCode::damaged, path + " is missing");
  }
  return opened;
}

tl::unexpected<Error> foreign(const std::string& path) {
  return fail(ErrorCode::damaged, path + " is not the file that the manifest names");
}

Result<std::shared_ptr<const Run>> open_run(FileSystem& files, const std::string& folder,
                                            const std::vector<Manifest::Slice>& listed,
                                            const KeyHasher& hasher) {
  std::vector<Slice> slices;
  Tables file;
  for (const auto& [number, file_bytes, first, space] : listed) {
    const std::string path = table_path(folder, number);
    if (slices.empty() || slices.back().number != number) {
      auto opened = required(Table::open(files, path), path);
      ONESEEK_TRY(opened);
      file = std::move(*opened);
    }
    const auto found = std::ranges::find(file, space, &Table::space);
    if (found == file.end()) return foreign(path);
    const Table& table = **found;
    if (table.hasher() != hasher || table.whole_file_bytes() != file_bytes || table.blocks() == 0 ||
        first < table.first_position() || first > table.last_position() ||
        (!slices.empty() &&
         Place{space, first} <= Place{slices.back().space(), slices.back().last()})) {
      return foreign(path);
    }
    slices.push_back({*found, number, first});
  }
  return std::make_shared<const Run>(std::move(slices));
}

/// Room for the log's writes in a memory table. A bound from its size alone would be seven times
/// that, which a limited address space may not have.
Result<size_t> measure(LogReader& log, Ticket last) {
  size_t size_bytes = Arena::max_entry_bytes({});
  for (;;) {
    const auto group = log.next(last + 1);
    ONESEEK_TRY(group);
    if (!*group) break;
    last += (*group)->count;
    size_bytes += (*group)->records.size() + (*group)->count * (sizeof(Entry) + Arena::kUnitBytes);
  }
  log.rewind();
  return size_bytes;
}

Result<> replay(LogReader& log, Random& random, Recovered& store) {
  const Result<size_t> capacity_bytes = measure(log, store.last);
  ONESEEK_TRY(capacity_bytes);
  // A typical record is about 128 bytes.
  const uint64_t size_bytes = log.size_bytes();
  const auto new_table = [&] {
    return std::make_shared<MemoryTable>(store.view.hasher, random, *capacity_bytes, size_bytes,
                                         size_bytes / 128);
  };
  auto table = new_table();
  for (;;) {
    const auto group = log.next(store.last + 1);
    ONESEEK_TRY(group);
    if (!*group) break;
    Record record;
    for (auto rest = (*group)->records; decode_record(rest, record);
         rest.remove_prefix(record.encoded.size())) {
      ++store.last;
      if (record.kind == RecordKind::clearing) {
        store.view = {.hasher = store.view.hasher};
        if (!table->empty()) table = new_table();
      } else {
        table->add(store.view.hasher(record.key, record.space), store.last, record);
      }
    }
  }
  table->commit(store.last);
  if (!table->empty()) store.view.memory.insert(store.view.memory.begin(), table);
  return {};
}

}  // namespace

Result<View> open_tables(FileSystem& files, const std::string& folder, const Manifest& manifest) {
  View view{.hasher = manifest.hasher, .spaces = manifest.spaces, .role = manifest.role};
  for (const auto& listed : manifest.runs) {
    auto run = open_run(files, folder, listed, manifest.hasher);
    ONESEEK_TRY(run);
    view.runs.push_back(std::move(*run));
  }
  return view;
}

Result<Recovered> recover(FileSystem& files, const std::string& folder, const Manifest& manifest,
                          Random& random) {
  auto tables = open_tables(files, folder, manifest);
  ONESEEK_TRY(tables);
  Recovered store{.view = std::move(*tables), .last = manifest.flushed, .logs = manifest.backlog};
  for (const uint64_t number : manifest.logs) {
    const std::string path = log_path(folder, number);
    auto log = required(LogReader::open(files, path), path);
    ONESEEK_TRY(log);
    if (log->store() != manifest.store || log->number() != number) return foreign(path);
    const Mark start{store.last, store.view.role_at(store.last).offset_at(store.last)};
    ONESEEK_TRY(replay(*log, random, store));
    store.logs.push_back({number, start, log->offset()});
    if (const uint64_t synced = log->synced_bytes(); log->offset() > synced) {
      store.unsynced.push_back({path, synced, log->offset() - synced});
    }
  }
  store.confirmed = std::min(manifest.confirmed, store.last);
  if (store.confirmed < manifest.flushed) {
    store.view.unconfirmed = Unconfirmed::all_up_to(manifest.flushed);
  }
  return store;
}

}  // namespace oneseek::storage
