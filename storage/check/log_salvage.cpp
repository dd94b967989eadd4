#include "storage/check/log_salvage.h"

#include <algorithm>

#include "storage/check/record_salvage.h"

namespace oneseek::storage {
namespace {

bool has_group_header(std::string_view bytes) {
  return bytes.size() >= kGroupHeaderBytes && is_sealed(bytes.substr(0, kGroupHeaderBytes));
}

/// How far the damaged group that `bytes` starts with reaches. It may claim more than is there.
uint64_t damaged_group_bytes(std::string_view bytes) {
  if (has_group_header(bytes)) return kGroupHeaderBytes + load<uint32_t>(&bytes[sizeof(Ticket)]);
  size_t end = std::min(kGroupHeaderBytes, bytes.size());
  // Whole records are stepped over, because a value may hold what looks like a header.
  for (Record record; end < bytes.size() && !has_group_header(bytes.substr(end));) {
    end += decode_intact_record(bytes.substr(end), record) ? record.encoded.size() : 1;
  }
  return end;
}

}  // namespace

Result<SalvagedLog> salvage_log(const MappedFile& file, const std::string& path,
                                std::optional<Ticket>& expected,
                                const std::function<void(const Record&)>& take) {
  const std::string_view bytes = file.bytes();
  file.read_ahead(0, bytes.size());
  SalvagedLog log;
  const auto report = [&](uint64_t offset, std::string_view what) {
    if (!log.damage) log.damage = damage(path, offset, what).value();
  };
  const auto skip = [&](std::string_view stretch) {
    log.lost_writes = true;
    log.unreadable_bytes += stretch.size();
    if (Record record; decode_record(stretch, record) && record.encoded.size() == stretch.size()) {
      if (record.has_key()) log.damaged_writes.push_back(record);
    }
  };

  const Result<> kind = check_file_header(bytes, kLogFile, path);
  if (!kind && kind.error().code != ErrorCode::damaged) return fail(kind.error());
  const uint64_t zeros_start = bytes.find_last_not_of('\0') + 1;
  uint64_t synced_bytes = std::max(zeros_start, kLogHeaderBytes);  // Unless the header knows.
  if (bytes.size() >= kLogHeaderBytes && is_sealed(bytes.substr(0, kLogHeaderBytes))) {
    synced_bytes = load<uint64_t>(&bytes[kSyncedSizeOffset]);
  } else {
    report(0, "the log's header fails its checksum");
  }
  if (!kind) log.damage = kind.error();

  for (uint64_t offset = kLogHeaderBytes; offset < bytes.size();) {
    const std::string_view rest = bytes.substr(offset);
    LogGroup group;
    const bool intact = decode_group(rest, group);
    const bool in_turn = intact && group.first_sequence == expected.value_or(group.first_sequence);
    if (!in_turn && offset >= synced_bytes) {
      log.torn_bytes = std::max(zeros_start, offset) - offset;
      break;
    }
    uint64_t size_bytes = kGroupHeaderBytes + group.records.size();
    if (!intact) {
      report(offset, "synced writes are cut short or fail their checksum");
      size_bytes = damaged_group_bytes(rest);
      log.lost_writes |= size_bytes > rest.size() || size_bytes <= kGroupHeaderBytes;
    } else if (!in_turn) {
      report(offset, "the synced writes that come before these are missing");
      log.lost_writes = true;
    }
    const std::string_view whole = rest.substr(0, size_bytes);
    salvage_records(whole.substr(std::min(kGroupHeaderBytes, whole.size())), {}, take, skip);
    expected = intact ? std::optional(group.first_sequence + group.count) : std::nullopt;
    offset += size_bytes;
  }
  if (bytes.size() < synced_bytes) {
    report(bytes.size(), "the file is cut short");
    log.lost_writes = true;
    log.unreadable_bytes += synced_bytes - bytes.size();
    expected.reset();
  }
  return log;
}

}  // namespace oneseek::storage
