#include "storage/replication/incoming_copy.h"

#include "storage/replication/frames.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

constexpr const char* kCopyName = "the primary's data";

}  // namespace

IncomingCopy::~IncomingCopy() {
  writer_.reset();
  std::vector<uint64_t> begun;
  for (const File& file : std::span(files_).first(std::min(whole_files_ + 1, files_.size()))) {
    begun.push_back(file.number);
  }
  if (!begun.empty()) maintenance_.discard(begun);
}

Result<> IncomingCopy::begin(Manifest manifest) {
  constexpr uint64_t kLargestFileBytes = uint64_t{1} << 48;
  manifest_ = std::move(manifest);
  for (auto& run : manifest_.runs) {
    std::optional<uint64_t> at_primary;
    uint64_t own = 0;
    for (Manifest::Slice& slice : run) {
      if (std::exchange(at_primary, slice.number) != slice.number) {
        if (slice.file_bytes == 0 || slice.file_bytes > kLargestFileBytes) {
          return broken_stream("a table's size is out of range");
        }
        own = folder_.take_number();
        files_.push_back({table_path("", slice.number).substr(1), own,
                          table_path(options_.folder, own), slice.file_bytes});
        total_bytes_ += slice.file_bytes;
      }
      slice.number = own;
    }
  }
  return folder_.check_fits(kCopyName, total_bytes_, false);
}

Result<> IncomingCopy::append(std::string_view bytes) {
  if (is_whole()) return broken_stream("it has more tables than it has listed");
  const File& file = files_[whole_files_];
  if (!writer_) {
    auto created = FileWriter::create(*options_.files, file.path);
    ONESEEK_TRY(created);
    writer_.emplace(std::move(*created));
  }
  if (bytes.size() > file.size_bytes - writer_->size_bytes()) {
    return broken_stream("a table is longer than it was listed");
  }
  ONESEEK_TRY(writer_->append(bytes));
  received_bytes_ += bytes.size();
  if (writer_->size_bytes() < file.size_bytes) return {};
  ONESEEK_TRY(writer_->finish());
  writer_.reset();
  ++whole_files_;
  return check(file).map_error([&](Error error) {
    if (error.code != ErrorCode::damaged) return error;
    return Error{error.code, "the primary's " + file.name_at_primary +
                                 " is damaged, so this store keeps its data (" + error.message +
                                 "); promote a replica, or run `oneseek repair` on the primary"};
  });
}

Result<> IncomingCopy::check(const File& file) const {
  const Result<Tables> tables = Table::open(*options_.files, file.path);
  ONESEEK_TRY(tables);
  for (const auto& table : *tables) {
    ONESEEK_TRY(folder_.check_fits(kCopyName, 0, table->compresses()));
    ONESEEK_TRY(table->verify(options_.stop));
  }
  return {};
}

Result<> IncomingCopy::install(std::string_view expected_role) {
  files_.clear();
  whole_files_ = 0;
  return maintenance_.install(manifest_, expected_role);
}

}  // namespace oneseek::storage
