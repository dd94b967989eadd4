#include "storage/system/file_writer.h"

#include <algorithm>

#include "storage/system/failure.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {

Result<FileWriter> FileWriter::create(FileSystem& files, std::string path) {
  auto file = files.create(path);
  ONESEEK_TRY(file);
  return FileWriter(files, std::move(path), std::move(*file));
}

FileWriter::FileWriter(FileSystem& files, std::string path, std::unique_ptr<WritableFile> file)
    : files_(&files), path_(std::move(path)), file_(std::move(file)) {}

FileWriter::~FileWriter() {
  if (file_) (void)files_->remove(path_);
}

Result<> FileWriter::append(std::string_view bytes) {
  // Where it can, Linux caches an aligned write of this size as one huge page. Mapping that takes
  // one fault and one TLB entry in place of 512.
  constexpr size_t kPieceBytes = size_t{2} << 20;
  while (buffer_.size() + bytes.size() >= kPieceBytes) {
    const size_t room = kPieceBytes - buffer_.size();
    buffer_.append(bytes.substr(0, room));
    bytes.remove_prefix(room);
    ONESEEK_TRY(write_buffer());
    ONESEEK_TRY(file_->write_back());
  }
  buffer_.append(bytes);
  return {};
}

Result<> FileWriter::rewrite_start(std::string_view bytes) {
  if (written_bytes_ > 0) return file_->write(0, bytes);
  buffer_.replace(0, bytes.size(), bytes);
  return {};
}

Result<> FileWriter::write_buffer() {
  ONESEEK_TRY(file_->write(written_bytes_, buffer_));
  written_bytes_ += buffer_.size();
  buffer_.clear();
  return {};
}

Result<> FileWriter::finish() {
  ONESEEK_TRY(write_buffer());
  ONESEEK_TRY(file_->sync());
  file_.reset();
  return {};
}

Result<> install_file(FileSystem& files, const std::string& from, const std::string& to) {
  if (auto renamed = files.rename(from, to); !renamed) {
    (void)files.remove(from);
    return renamed;
  }
  const size_t slash = to.rfind('/');
  if (slash == std::string::npos) return files.sync_folder(".");
  return files.sync_folder(slash == 0 ? "/" : to.substr(0, slash));
}

Result<> write_file(FileSystem& files, std::string path, std::string_view bytes) {
  auto writer = FileWriter::create(files, std::move(path));
  ONESEEK_TRY(writer);
  ONESEEK_TRY(writer->append(bytes));
  return writer->finish();
}

Result<> copy_file(FileSystem& files, const MappedFile& from, std::string to,
                   const std::stop_token& stop) {
  constexpr size_t kReadBytes = size_t{4} << 20;
  auto writer = FileWriter::create(files, std::move(to));
  ONESEEK_TRY(writer);
  std::string piece;
  for (uint64_t offset = 0; offset < from.bytes().size(); offset += piece.size()) {
    ONESEEK_TRY(check_stop(stop));
    piece.resize(std::min(kReadBytes, from.bytes().size() - offset));
    ONESEEK_TRY(from.read(offset, piece.size(), piece.data()));
    from.read_ahead(offset + piece.size(), kReadBytes);
    ONESEEK_TRY(writer->append(piece));
  }
  return writer->finish();
}

Result<> set_aside(FileSystem& files, const std::string& path) {
  const Result<FileStatus> found = files.examine(path);
  if (!found && found.error().code == ErrorCode::not_found) return {};
  ONESEEK_TRY(found);
  const std::string aside = path + ".displaced-" + std::to_string(found->id.inode);
  // It may be a good copy of the lost file, so it keeps that name too until the rename.
  if (!is_lost(files, aside, found->id) || files.link(path, aside)) return {};
  return files.rename(path, aside);
}

}  // namespace oneseek::storage
