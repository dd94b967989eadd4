#include "storage/snapshot/snapshot_builder.h"

#include <fmt/format.h>

#include "storage/snapshot/fingerprint_writer.h"
#include "storage/system/invariant.h"
#include "storage/table/table_builder.h"

namespace oneseek::storage {
namespace {

std::string folder_of_output(const std::string& path) {
  const size_t slash = path.rfind('/');
  return slash == std::string::npos ? "." : path.substr(0, std::max<size_t>(slash, 1));
}

}  // namespace

SnapshotBuilder::SnapshotBuilder(BuildOptions options)
    : options_(std::move(options)),
      hasher_(KeyHasher::draw(*options_.random, options_.digest_bits)),
      sorter_(folder_of_output(options_.path), options_.sort_limits) {}

Result<std::unique_ptr<SnapshotBuilder>> SnapshotBuilder::create(BuildOptions options) {
  if (options.fingerprint_bits && !FingerprintSummary{.bits = *options.fingerprint_bits}.valid()) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("a fingerprint has from 1 to {} bits", kMaxFingerprintBits));
  }
  if (options.temporary_path.empty()) {
    options.temporary_path =
        fmt::format("{}.{:08x}{}", options.path, options.random->next() >> 32, kTemporarySuffix);
  }
  ONESEEK_TRY(options.files->create(options.temporary_path));
  ONESEEK_TRY(options.files->remove(options.temporary_path));
  return std::unique_ptr<SnapshotBuilder>(new SnapshotBuilder(std::move(options)));
}

Result<> SnapshotBuilder::add(std::string_view key, std::string_view value, int64_t expires_at_ms,
                              Database database) {
  ONESEEK_TRY(check_sizes(key, value));
  ONESEEK_TRY(check_database(database));
  if (options_.fingerprint_bits && database != 0) {
    return fail(ErrorCode::invalid_argument, "a snapshot of fingerprints has only database 0");
  }
  const Position position = hasher_.position(key);
  // No key's text reaches the disk, not even for sorting.
  if (options_.fingerprint_bits) return sorter_.add(position, {});
  return sorter_.add(position, {.key = key,
                                .value = value,
                                .expires_at_ms = expires_at_ms,
                                .space = snapshot_space(database)});
}

Result<> SnapshotBuilder::add_stored(const Record& record) {
  ONESEEK_TRY(check_sizes(record.key, record.value));
  ONESEEK_TRY(check_database(record.space / kSpacesPerDatabase));
  return sorter_.add(hasher_.position(record.key), record);
}

Result<uint64_t> SnapshotBuilder::finish_as(const std::string& path) {
  Result<uint64_t> keys = options_.fingerprint_bits ? write_fingerprints() : write_table();
  if (!keys) {
    (void)options_.files->remove(options_.temporary_path);
    return keys;
  }
  ONESEEK_TRY(install_file(*options_.files, options_.temporary_path, path));
  return keys;
}

Result<uint64_t> SnapshotBuilder::write_table() {
  auto table = TableBuilder::create(*options_.files, options_.temporary_path, hasher_,
                                    *options_.random, options_.dictionary_bytes);
  ONESEEK_TRY(table);
  uint64_t keys = 0;
  ONESEEK_TRY(sorter_.visit_in_order([&](Position position, const Record& record) {
    if (record.kind == RecordKind::deletion) return Result<>();
    if (!holds_pages(record.space)) ++keys;
    return table->add(position, record);
  }));
  ONESEEK_TRY(table->finish());
  return keys;
}

Result<uint64_t> SnapshotBuilder::write_fingerprints() {
  // The scale of the fingerprints depends on the number of distinct keys, so that comes first.
  FingerprintSummary summary{.hasher = hasher_, .bits = *options_.fingerprint_bits};
  ONESEEK_TRY(sorter_.visit_in_order([&](Position, const Record&) {
    ++summary.keys;
    return Result<>();
  }));
  if (!summary.valid()) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("fingerprints of {} bits are limited to 2^{} keys; use fewer bits",
                            summary.bits, 64 - summary.bits));
  }
  const auto file = options_.files->create(options_.temporary_path);
  ONESEEK_TRY(file);
  FingerprintWriter writer(**file, summary);
  ONESEEK_TRY(sorter_.visit_in_order(
      [&](Position position, const Record&) { return writer.add(position); }));
  ONESEEK_TRY(writer.finish());
  return summary.keys;
}

}  // namespace oneseek::storage
