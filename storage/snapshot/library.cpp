// oneseek::Snapshot. It goes straight to the table lookup, past all that a Reader does for memory
// tables, tickets and counters.

#include <algorithm>
#include <array>

#include "oneseek/snapshot.h"
#include "storage/base/limits.h"
#include "storage/snapshot/fingerprints.h"
#include "storage/snapshot/snapshot.h"
#include "storage/store/lookup.h"
#include "storage/system/invariant.h"

namespace oneseek {
namespace {

/// Reads the clock only for a record that has an expiry.
bool is_live_hit(const storage::TableHit& hit) {
  if (hit.table == nullptr) return false;
  const bool expires = hit.record.expires_at_ms != storage::kNoExpiry;
  return hit.record.live(expires ? storage::system_clock().now_ms() : 0);
}

Result<> check_string(const storage::TableHit& hit) {
  if (hit.record.type != storage::Type::string) [[unlikely]] {
    return storage::wrong_type(hit.record.type, storage::Type::string);
  }
  return hit.record.outside ? hit.table->check_value(hit.record) : Result<>();
}

/// Spares a key within the limit the call.
Result<> check_key(std::string_view key) {
  if (key.size() > storage::kMaxKeyBytes) [[unlikely]]
    return storage::check_sizes(key);
  return {};
}

}  // namespace

struct Snapshot::File {
  storage::KeyHasher hasher;
  storage::Runs runs;
  const storage::Fingerprints* fingerprints;
  std::shared_ptr<const storage::Snapshot> snapshot;
  std::string path;
  bool compressed = storage::any_compresses(runs);
  storage::Database database = 0;
  storage::Space space = 0;

  [[nodiscard]] Result<> find(std::string_view key, storage::TableHit& hit) const {
    storage::ReadCounters::Tally unused;
    return find_in_runs(runs, hasher(key, space), hit, unused);
  }

  [[nodiscard]] bool has_views() const { return fingerprints == nullptr && !compressed; }
  [[nodiscard]] tl::unexpected<Error> has_no_values() const {
    return fail(ErrorCode::invalid_argument,
                path + (compressed ? " is compressed; read it with get_copy"
                                   : " holds only fingerprints; ask it with contains"));
  }
};

Snapshot::Snapshot(std::shared_ptr<const File> file) : file_(std::move(file)) {}

Result<Snapshot> Snapshot::open(const std::string& path) {
  const auto snapshot = storage::Snapshot::open(path);
  ONESEEK_TRY(snapshot);
  const storage::View& view = (*snapshot)->view();
  return Snapshot(std::make_shared<const File>(
      File{view.hasher, view.runs, (*snapshot)->fingerprints(), *snapshot, path}));
}

Snapshot Snapshot::database(uint32_t number) const {
  auto file = std::make_shared<File>(*file_);
  file->database = number;
  file->space = file->snapshot->view().spaces.find(number);
  return Snapshot(std::move(file));
}

Result<std::optional<std::string_view>> Snapshot::get(std::string_view key) const {
  if (!file_->has_views()) return file_->has_no_values();
  ONESEEK_TRY(check_key(key));
  storage::TableHit hit;
  ONESEEK_TRY(file_->find(key, hit));
  if (!is_live_hit(hit)) return std::nullopt;
  ONESEEK_TRY(check_string(hit));
  return hit.record.value;
}

Result<std::optional<std::string>> Snapshot::get_copy(std::string_view key) const {
  if (file_->fingerprints != nullptr) return file_->has_no_values();
  ONESEEK_TRY(check_key(key));
  storage::TableHit hit;
  ONESEEK_TRY(file_->find(key, hit));
  if (!is_live_hit(hit)) return std::nullopt;
  ONESEEK_TRY(check_string(hit));
  storage::ValueBuffer expanded;
  if (hit.record.compressed) ONESEEK_TRY(hit.table->load_value(hit.record, expanded.data()));
  return std::string(hit.record.value);
}

Result<> Snapshot::get_many(std::span<const std::string_view> keys,
                            std::span<std::optional<std::string_view>> values) const {
  if (!file_->has_views()) return file_->has_no_values();
  if (keys.size() != values.size()) {
    return fail(ErrorCode::invalid_argument, "get_many needs as many values as keys");
  }
  std::array<storage::HashedKey, storage::kLookupBatch> hashed;
  std::array<storage::TableHit, storage::kLookupBatch> hits;
  storage::ReadCounters::Tally unused;
  for (size_t first = 0; first < keys.size(); first += hashed.size()) {
    const size_t count = std::min(hashed.size(), keys.size() - first);
    for (size_t i = 0; i < count; ++i) {
      ONESEEK_TRY(check_key(keys[first + i]));
      hashed[i] = file_->hasher(keys[first + i], file_->space);
    }
    ONESEEK_TRY(find_all_in_runs(file_->runs, std::span(hashed).first(count),
                                 std::span(hits).first(count), unused));
    for (size_t i = 0; i < count; ++i) {
      const storage::TableHit& hit = hits[i];
      values[first + i].reset();
      if (!is_live_hit(hit)) continue;
      ONESEEK_TRY(check_string(hit));
      values[first + i] = hit.record.value;
    }
  }
  return {};
}

Result<bool> Snapshot::contains(std::string_view key) const {
  ONESEEK_TRY(check_key(key));
  if (file_->fingerprints != nullptr)
    return file_->database == 0 ? file_->fingerprints->contains(file_->hasher.position(key))
                                : false;
  storage::TableHit hit;
  ONESEEK_TRY(file_->find(key, hit));
  return is_live_hit(hit);
}

uint64_t Snapshot::size() const {
  return file_->snapshot->keys(file_->database);
}

Result<> Snapshot::verify() const {
  return file_->snapshot->verify();
}

}  // namespace oneseek
