#include "storage/check/snapshot_repair.h"

#include <fmt/format.h>

#include "storage/check/store_files.h"
#include "storage/check/table_scanner.h"
#include "storage/check/verify.h"
#include "storage/snapshot/fingerprint_layout.h"
#include "storage/snapshot/snapshot_builder.h"
#include "storage/system/file_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

Result<> copy_snapshot(FileSystem& files, const MappedFile& from, const std::string& to) {
  const std::string temporary = to + std::string(kTemporarySuffix);
  ONESEEK_TRY(copy_file(files, from, temporary));
  return install_file(files, temporary, to);
}

/// The name for a part of a snapshot. No other has it: the generation is unique.
VersionFile salvaged_version(VersionFile version) {
  const std::string suffix = fmt::format(".salvaged-{}", version.generation);
  version.name = version.name.substr(0, kMaxSnapshotNameBytes - suffix.size()) + suffix;
  return version;
}

}  // namespace

Result<RepairReport> repair_snapshot(const RepairOptions& options) {
  FileSystem& files = *options.files;
  const Result<Verification> verified = verify_snapshot(files, options.from);
  ONESEEK_TRY(verified);
  const auto file = files.map(options.from);
  ONESEEK_TRY(file);
  const std::string_view bytes = (*file)->bytes();
  if (bytes.starts_with(kFingerprintFile.magic)) {
    return fail(ErrorCode::damaged,
                options.from + " holds fingerprints, which cannot be repaired; build it again");
  }

  const auto builder =
      SnapshotBuilder::create({.path = options.to, .files = &files, .random = options.random});
  ONESEEK_TRY(builder);
  const std::optional<FileSummary> summary = salvage_summary(bytes);
  bool is_table = summary || bytes.starts_with(kTableFile.magic);
  TableScanner scanner(**file);
  for (Record record; scanner.next(record); is_table = true) {
    const Database database = record.space / kSpacesPerDatabase;
    if (!outside_value_is_intact(record)) {
      options.on_doubt({database, record.key, Doubt::lost});
    } else if (record.kind == RecordKind::put) {
      ONESEEK_TRY((*builder)->add(record.key, record.value, record.expires_at_ms, database));
    }
  }
  if (!is_table) return fail(ErrorCode::damaged, options.from + " holds nothing of a snapshot");
  const Result<uint64_t> keys = (*builder)->finish();
  ONESEEK_TRY(keys);

  RepairReport report{.keys = *keys, .complete = summary && summary->records == *keys};
  for (const std::string& damage : verified->damage) {
    report.findings.push_back(
        summary ? fmt::format("{}; {} of its {} keys are saved", damage, *keys, summary->records)
                : fmt::format("{}; {} keys are saved, and any others are lost", damage, *keys));
  }
  return report;
}

Result<> repair_named_snapshots(const RepairOptions& options,
                                std::span<const VersionFile> snapshots, RepairReport& report) {
  FileSystem& files = *options.files;
  ONESEEK_TRY(files.create_folder(fmt::format("{}/{}", options.to, kSnapshotsFolder)));
  for (size_t i = 0; i < snapshots.size(); ++i) {
    const VersionFile& version = snapshots[i];
    const std::string from = snapshot_path(options.from, version);
    const std::string to = snapshot_path(options.to, version);
    const Result<Verification> verified = verify_snapshot(files, from);
    ONESEEK_TRY(verified);
    if (verified->damage.empty()) {
      const auto file = files.map(from);
      ONESEEK_TRY(file);
      ONESEEK_TRY(copy_snapshot(files, **file, to));
      ++report.snapshots;
      continue;
    }

    const VersionFile part = salvaged_version(version);
    const auto saved = repair_snapshot({.from = from,
                                        .to = snapshot_path(options.to, part),
                                        .files = &files,
                                        .random = options.random});
    if (!saved && saved.error().code != ErrorCode::damaged) return fail(saved.error());
    if (saved) ++report.snapshots;
    std::string finding =
        saved && !saved->findings.empty() ? saved->findings.front() : verified->damage.front();
    if (saved && saved->complete) {
      ONESEEK_TRY(install_file(files, snapshot_path(options.to, part), to));
    } else {
      report.complete = false;
      finding += saved ? "; they are now the snapshot " + part.name : "; it is lost";
      if (i + 1 < snapshots.size() && snapshots[i + 1].name == version.name) {
        finding += fmt::format(", and {} now means its previous version", version.name);
      }
    }
    report.findings.push_back(std::move(finding));
  }
  return {};
}

}  // namespace oneseek::storage
