#include "server/replication/spool.h"

#include "storage/system/invariant.h"

namespace oneseek::server::replication {

Result<> Spool::put(std::string_view bytes) {
  const std::lock_guard lock(mutex_);
  changed_.notify_one();
  if (!file_ && memory_.size() + bytes.size() <= kMemoryBytes) {
    memory_ += bytes;
    return {};
  }
  if (!file_) {
    file_.emplace(folder_);
    taken_file_bytes_ = 0;
  }
  Result<> appended = file_->append(bytes);
  if (!appended) {
    file_.reset();
    end_ = appended.error();
  }
  return appended;
}

void Spool::end(const Error& cause) {
  const std::lock_guard lock(mutex_);
  if (!end_) end_ = cause;
  changed_.notify_one();
}

void Spool::abandon(const Error& cause) {
  end(cause);
  const std::lock_guard lock(mutex_);
  memory_.clear();
  file_.reset();
}

Result<bool> Spool::take(std::string& out, std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, patience, [&] { return !memory_.empty() || file_ || end_; });
  if (!memory_.empty()) {
    out += memory_;
    memory_.clear();
    return true;
  }
  if (file_) return take_from_file(out);
  if (end_) return fail(*end_);
  return false;
}

Result<bool> Spool::take_from_file(std::string& out) {
  const size_t size_bytes =
      std::min<uint64_t>(kMemoryBytes, file_->size_bytes() - taken_file_bytes_);
  out.resize(out.size() + size_bytes);
  ONESEEK_TRY(file_->read(taken_file_bytes_, size_bytes, out.data() + out.size() - size_bytes));
  file_->discard(taken_file_bytes_, size_bytes);
  taken_file_bytes_ += size_bytes;
  if (taken_file_bytes_ == file_->size_bytes()) file_.reset();
  return true;
}

}  // namespace oneseek::server::replication
