#include "storage/maintenance/space_reserve.h"

#include <algorithm>

namespace oneseek::storage {

SpaceReserve::SpaceReserve(FileSystem& files, std::string folder)
    : files_(&files), folder_(std::move(folder)), path_((folder_ + '/').append(kReserveFileName)) {
  (void)files_->remove(path_);
}

bool SpaceReserve::refill(uint64_t needed_bytes, uint64_t store_bytes) {
  const auto free_bytes = files_->free_bytes(folder_);
  if (!free_bytes) return !in_use_;
  const uint64_t available_bytes = *free_bytes + held_bytes_;
  if (available_bytes > 4 * needed_bytes) {
    if (file_) give_up();
    in_use_ = false;
    return true;
  }

  // Rewriting a store takes little more than its own size, however large the memory budget is.
  const uint64_t wanted_bytes = std::min(needed_bytes, (available_bytes + store_bytes) / 5 * 3);
  // With no margin, the next few writes would fill the disk again.
  if (in_use_ && available_bytes <= wanted_bytes + wanted_bytes / 8) return false;
  if (wanted_bytes > held_bytes_ + held_bytes_ / 16) {
    auto file = file_ ? std::move(file_) : files_->create(path_);
    const auto grown = file.and_then([&](auto& opened) { return opened->allocate(wanted_bytes); });
    if (!grown) {
      file = nullptr;
      give_up();
      in_use_ = grown.error().code == ErrorCode::disk_full;
      return !in_use_;
    }
    file_ = std::move(*file);
    held_bytes_ = wanted_bytes;
  }
  in_use_ = false;
  return true;
}

bool SpaceReserve::give_up() {
  in_use_ = true;
  file_.reset();
  (void)files_->remove(path_);
  return std::exchange(held_bytes_, 0) > 0;
}

}  // namespace oneseek::storage
