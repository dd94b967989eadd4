#include "storage/log/log_file.h"

#include <algorithm>

#include "storage/base/space_map.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

bool starts_as_log(std::string_view bytes, StoreId store, uint64_t number) {
  const std::array identity{store[0], store[1], number};
  return bytes.size() >= kLogHeaderBytes && check_file_header(bytes, kLogFile, {}) &&
         bytes.substr(kFileHeaderBytes).starts_with(bytes_of(&identity));
}

LogWriter::LogWriter(std::unique_ptr<WritableFile> file, StoreId store, uint64_t number)
    : file_(std::move(file)), store_(store), number_(number) {}

Result<std::shared_ptr<LogWriter>> LogWriter::create(FileSystem& files, const std::string& path,
                                                     StoreId store, uint64_t number) {
  auto file = files.create(path);
  ONESEEK_TRY(file);
  std::shared_ptr<LogWriter> log(new LogWriter(std::move(*file), store, number));
  ONESEEK_TRY(log->write_header());
  ONESEEK_TRY(log->file_->sync());
  return log;
}

Result<> LogWriter::write_header() {
  std::string header = encode_file_header(kLogFile, version_);
  storage::append(header, store_);
  storage::append(header, number_);
  storage::append(header, synced_bytes_);
  seal(header);
  return file_->write(0, header);
}

Result<> LogWriter::raise_version() {
  const std::lock_guard lock(header_mutex_);
  if (std::exchange(version_, 2) == 2) return {};
  tail_.reset();
  return write_header();
}

void LogWriter::start_group(Ticket first_sequence, uint32_t records_bytes) {
  std::array<char, kGroupHeaderBytes> header{};
  seal(header.data(), store(store(header.data(), first_sequence), records_bytes));
  buffer_.append(header.data(), header.size());
}

Result<> LogWriter::append(std::string_view encoded_record) {
  constexpr size_t kBufferBytes = 256 << 10;
  if (buffer_.size() + encoded_record.size() > kBufferBytes) {
    ONESEEK_TRY(flush());
    if (encoded_record.size() > kBufferBytes) return write(encoded_record);
  }
  buffer_.append(encoded_record);
  return {};
}

Result<> LogWriter::flush() {
  ONESEEK_TRY(write(buffer_));
  buffer_.clear();
  return {};
}

Result<> LogWriter::write(std::string_view bytes) {
  if (bytes.empty()) return {};
  ONESEEK_TRY(file_->write(flushed_bytes_, bytes));
  flushed_bytes_ += bytes.size();
  // For a longer write, a sync's own costs no longer matter.
  constexpr size_t kLongestTailBytes = 16 << 10;
  if (tail_ && tail_->size() + bytes.size() > kLongestTailBytes) tail_.reset();
  if (tail_) tail_->append(bytes);
  return {};
}

// A short sync is quickest as one write to the disk. So it leaves the header for later, and lands
// on blocks that are written already, for which the file system has nothing of its own to commit.
Result<LogWriter::SyncPlan> LogWriter::plan_sync() {
  constexpr uint64_t kSyncsWorthZeros = 8;
  constexpr uint64_t kSyncsPerHeader = 64;
  const std::optional<std::string> tail = std::exchange(tail_, "");
  if (!tail || ++short_syncs_ < kSyncsWorthZeros) return SyncPlan{flushed_bytes_};
  if (flushed_bytes_ > zeroed_bytes_) {
    ONESEEK_TRY(write_zeros_ahead());
    return SyncPlan{flushed_bytes_};
  }
  return SyncPlan{flushed_bytes_, short_syncs_ % kSyncsPerHeader == 0 ? "" : *tail};
}

Result<> LogWriter::write_zeros_ahead() {
  // Linux caches a larger write in larger pieces, and each sync then has more to look through.
  static constexpr std::array<char, 4096> kZeros{};
  // The disk limit has room for a quarter more.
  const uint64_t ahead_bytes = std::min<uint64_t>(flushed_bytes_ / 4, 256 << 10);
  for (zeroed_bytes_ = flushed_bytes_; zeroed_bytes_ <= flushed_bytes_ + ahead_bytes;) {
    const std::string_view zeros(kZeros.data(), kZeros.size() - zeroed_bytes_ % kZeros.size());
    Result<> written = file_->write(zeroed_bytes_, zeros);
    if (!written) return written.error().code == ErrorCode::disk_full ? Result<>() : written;
    zeroed_bytes_ += zeros.size();
  }
  return {};
}

Result<> LogWriter::sync(const SyncPlan& plan) {
  const auto& [size_bytes, tail] = plan;
  ONESEEK_TRY(tail.empty() ? file_->sync() : file_->write_synced(size_bytes - tail.size(), tail));
  const std::lock_guard lock(header_mutex_);
  synced_bytes_ = size_bytes;
  // The new size reaches the disk with the next whole sync, or when the system sees fit. Until then
  // it understates, which is safe: good groups after it are replayed all the same.
  return write_header();
}

std::optional<size_t> group_bytes(std::string_view bytes) {
  if (bytes.size() < kGroupHeaderBytes || !is_sealed(bytes.substr(0, kGroupHeaderBytes))) {
    return std::nullopt;
  }
  return kGroupHeaderBytes + load<uint32_t>(&bytes[sizeof(Ticket)]);
}

bool decode_group(std::string_view bytes, LogGroup& group) {
  const size_t size_bytes = group_bytes(bytes).value_or(0);
  if (size_bytes <= kGroupHeaderBytes || size_bytes > bytes.size()) return false;
  group.first_sequence = load<Ticket>(bytes.data());
  group.records = bytes.substr(kGroupHeaderBytes, size_bytes - kGroupHeaderBytes);
  group.count = 0;
  Record record;
  for (auto rest = group.records; !rest.empty(); rest.remove_prefix(record.encoded.size())) {
    if (!decode_record(rest, record) || !record.is_plain() || !is_sealed(record.encoded) ||
        !check_sizes(record.key, record.value) ||
        (record.is_space_map() && !SpaceMap::decode(record.value))) {
      return false;
    }
    ++group.count;
  }
  return true;
}

Result<LogReader> LogReader::open(FileSystem& files, const std::string& path) {
  auto file = files.map(path);
  ONESEEK_TRY(file);
  LogReader reader;
  reader.file_ = std::move(*file);
  reader.path_ = path;
  reader.file_->read_ahead(0, reader.size_bytes());

  const std::string_view header = reader.file_->bytes().substr(0, kLogHeaderBytes);
  ONESEEK_TRY(check_file_header(header, kLogFile, path));
  std::string_view fields = header.substr(kFileHeaderBytes);
  if (header.size() < kLogHeaderBytes || !is_sealed(header) || !take(fields, reader.store_) ||
      !take(fields, reader.number_) || !take(fields, reader.synced_bytes_)) {
    return damage(path, kFileHeaderBytes, "the log's header fails its checksum");
  }
  return reader;
}

Result<std::optional<LogGroup>> LogReader::next(Ticket expected) {
  LogGroup group;
  const bool intact = decode_group(file_->bytes().substr(offset_), group);
  if (intact && group.first_sequence == expected) {
    offset_ += kGroupHeaderBytes + group.records.size();
    return group;
  }
  if (offset_ >= synced_bytes_) return std::nullopt;
  return damage(path_, offset_,
                intact ? "the synced writes that come before these are missing"
                       : "synced writes are cut short or fail their checksum");
}

}  // namespace oneseek::storage
