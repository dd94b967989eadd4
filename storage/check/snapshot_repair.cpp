#include "storage/check/snapshot_repair.h"

#include <fmt/format.h>

#include "storage/check/collection_salvage.h"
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

/// Gives the builder every record that can be read. False if there is none.
Result<bool> save_records(const RepairOptions& options, const MappedFile& file,
                          SnapshotBuilder& builder, CollectionSalvage& collections) {
  bool any = false;
  TableScanner scanner(file);
  ValueBuffer expanded;
  for (Record record; scanner.next(record); any = true) {
    if (salvage_value(record, scanner.dictionary_of(record.space), expanded)) {
      if (record.kind != RecordKind::put) continue;
      collections.note_saved(record);
      ONESEEK_TRY(builder.add_stored(record));
    } else if (holds_pages(record.space)) {
      collections.note_doubt(record, Doubt::lost);
    } else {
      options.on_doubt({record.space / kSpacesPerDatabase, record.key, Doubt::lost});
    }
  }
  return any;
}

/// Returns the keys that were readable, of which the report has those that are saved.
Result<uint64_t> finish_repaired(const RepairOptions& options, SnapshotBuilder& builder,
                                 CollectionSalvage& collections, RepairReport& report) {
  if (!collections.needed())
    return builder.finish().map([&](uint64_t keys) { return report.keys = keys; });
  const std::string draft = options.to + std::string(kTemporarySuffix);
  Result<uint64_t> readable = builder.finish_as(draft);
  ONESEEK_TRY(readable);
  // A sound snapshot has no orphans, so the key of each one was lost.
  const auto saved = collections.rewrite(
      draft, nullptr, [](Space /*space*/, std::string_view /*key*/) { return true; }, report);
  ONESEEK_TRY(saved);
  report.keys = saved->keys;
  ONESEEK_TRY(install_file(*options.files, draft, options.to));
  return readable;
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
  CollectionSalvage collections(options);
  const Result<bool> has_records = save_records(options, **file, **builder, collections);
  ONESEEK_TRY(has_records);
  if (!*has_records && !summary && !bytes.starts_with(kTableFile.magic))
    return fail(ErrorCode::damaged, options.from + " holds nothing of a snapshot");
  RepairReport report;
  const Result<uint64_t> readable = finish_repaired(options, **builder, collections, report);
  ONESEEK_TRY(readable);

  if (!summary || summary->keys != *readable) report.complete = false;
  for (const std::string& damage : verified->damage) {
    report.findings.insert(
        report.findings.begin(),
        summary
            ? fmt::format("{}; {} of its {} keys are saved", damage, report.keys, summary->keys)
            : fmt::format("{}; {} keys are saved, and any others are lost", damage, report.keys));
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
    for (size_t next = 1; saved && next < saved->findings.size(); ++next)
      report.findings.push_back(fmt::format("in {}, {}", from, saved->findings[next]));
  }
  return {};
}

}  // namespace oneseek::storage
