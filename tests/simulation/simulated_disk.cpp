#include "tests/simulation/simulated_disk.h"

#include <fmt/format.h>

#include "storage/format/bytes.h"
#include "storage/system/invariant.h"

namespace oneseek::simulation {
namespace {

std::string folder_of(const std::string& path) {
  return path.substr(0, path.rfind('/'));
}

uint64_t in_whole_blocks(uint64_t size_bytes) {
  constexpr uint64_t kBlockBytes = SimulatedDisk::kBlockBytes;
  return (size_bytes + kBlockBytes - 1) / kBlockBytes * kBlockBytes;
}

tl::unexpected<Error> refusal(ErrorCode code, std::string_view verb, const std::string& path) {
  const char* cause = "Input/output error";
  if (code == ErrorCode::disk_full) cause = "No space left on device";
  if (code == ErrorCode::not_found) cause = "No such file or directory";
  return fail(code, fmt::format("cannot {} {}: {}", verb, path, cause));
}

storage::FileId id_of(const SimulatedFile& file) {
  return {.inode = file.number()};
}

template <typename Names>
void apply_change(Names& names, const Names& change) {
  for (const auto& [path, file] : change) {
    if (file) {
      names[path] = file;
    } else {
      names.erase(path);
    }
  }
}

}  // namespace

/// Made while the disk's mutex is held.
class SimulatedDisk::OpenFile final : public storage::WritableFile, public storage::MappedFile {
 public:
  OpenFile(SimulatedDisk& disk, File file, std::string path)
      : disk_(&disk), file_(std::move(file)), path_(std::move(path)), mapped_(file_->cached()) {
    disk.open_.insert(file_.get());
  }
  ~OpenFile() override {
    const std::lock_guard lock(disk_->mutex_);
    disk_->open_.erase(disk_->open_.find(file_.get()));
    mapped_.reset();
  }

  Result<> write(uint64_t offset, std::string_view bytes) override {
    const std::lock_guard lock(disk_->mutex_);
    return disk_->write(*file_, path_, offset, bytes);
  }
  Result<> allocate(uint64_t size_bytes) override { return write(0, std::string(size_bytes, 0)); }
  Result<> write_back() override { return {}; }
  Result<> sync() override {
    const std::lock_guard lock(disk_->mutex_);
    return disk_->sync(*file_, path_);
  }
  Result<> write_synced(uint64_t offset, std::string_view bytes) override {
    const std::lock_guard lock(disk_->mutex_);
    Result<> outcome = disk_->step("sync", path_);
    if (outcome) {
      file_->write(offset, bytes);
      file_->sync(offset, bytes.size());
    } else if (!disk_->outage_.death) {
      file_->abandon_writeback(Luck(disk_->random_));
    }
    return outcome;
  }

  std::string_view bytes() const override { return *mapped_; }
  Result<> read(uint64_t offset, uint64_t size_bytes, char* out) const override {
    const std::lock_guard lock(disk_->mutex_);
    ONESEEK_TRY(disk_->step("read", path_));
    const auto current = file_->cached();
    if (!storage::within(offset, size_bytes, current->size())) {
      return fail(ErrorCode::damaged, path_ + " is cut short");
    }
    current->copy(out, size_bytes, offset);
    return {};
  }
  bool read_if_cached(uint64_t offset, uint64_t size_bytes, char* out) const override {
    mapped_->copy(out, size_bytes, offset);
    return true;
  }
  void read_ahead(uint64_t /*offset*/, uint64_t /*size_bytes*/) const override {}
  bool retry_unreadable_pages() const override { return false; }
  Result<storage::FileId> id() const override { return id_of(*file_); }

 private:
  SimulatedDisk* disk_;
  File file_;
  std::string path_;
  std::shared_ptr<const std::string> mapped_;
};

class SimulatedDisk::Lock final : public storage::FolderLock {
 public:
  Lock(SimulatedDisk& disk, std::string folder) : disk_(&disk), folder_(std::move(folder)) {}
  ~Lock() override {
    const std::lock_guard lock(disk_->mutex_);
    disk_->locked_.erase(folder_);
  }

  // No folder of this disk can be moved or deleted.
  storage::FileSystem& files() override { return *disk_; }
  Result<> keep(const std::function<void(const std::string&)>& /*warn*/) override { return {}; }

 private:
  SimulatedDisk* disk_;
  std::string folder_;
};

SimulatedDisk::SimulatedDisk(uint64_t seed, const DiskImage& image) : random_(seed) {
  for (const auto& [path, bytes] : image) {
    names_[path] = std::make_shared<SimulatedFile>(bytes);
    folders_.insert(folder_of(path));
  }
  stored_names_ = names_;
}

uint64_t SimulatedDisk::steps() const {
  const std::lock_guard lock(mutex_);
  return steps_;
}

void SimulatedDisk::schedule(Outage outage) {
  const std::lock_guard lock(mutex_);
  outage_ = outage;
  outage_.after_steps += steps_;
}

bool SimulatedDisk::struck() const {
  const std::lock_guard lock(mutex_);
  return outage_.steps > 0 && steps_ > outage_.after_steps;
}

void SimulatedDisk::set_capacity(std::optional<uint64_t> size_bytes) {
  const std::lock_guard lock(mutex_);
  capacity_bytes_ = size_bytes;
}

uint64_t SimulatedDisk::used_bytes() const {
  const std::lock_guard lock(mutex_);
  return count_used_bytes();
}

void SimulatedDisk::cut_power() {
  const std::lock_guard lock(mutex_);
  storage::invariant(open_.empty(), "no file is open after a power cut");
  Luck luck(random_);
  for (const Names& change : unsynced_changes_) {
    if (luck.keeps()) apply_change(stored_names_, change);
  }
  unsynced_changes_.clear();
  names_ = stored_names_;
  for (const auto& [path, file] : names_) {
    file->abandon_writeback(Luck(random_));
    file->evict();
  }
}

DiskImage SimulatedDisk::image() const {
  const std::lock_guard lock(mutex_);
  DiskImage image;
  for (const auto& [path, file] : names_) image[path] = *file->cached();
  return image;
}

Result<std::unique_ptr<storage::WritableFile>> SimulatedDisk::create(const std::string& path) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("create", path));
  if (!folders_.contains(folder_of(path))) return refusal(ErrorCode::not_found, "create", path);
  if (names_.contains(path)) change_names({{path, nullptr}});
  const File file = std::make_shared<SimulatedFile>();
  change_names({{path, file}});
  return std::make_unique<OpenFile>(*this, file, path);
}

Result<std::unique_ptr<storage::MappedFile>> SimulatedDisk::map(const std::string& path) {
  const std::lock_guard lock(mutex_);
  const auto file = step_on_file("open", path);
  ONESEEK_TRY(file);
  return std::make_unique<OpenFile>(*this, *file, path);
}

/// It is no step: the engine asks so often that the sweeps would be of little else.
Result<storage::FileStatus> SimulatedDisk::examine(const std::string& path) {
  const std::lock_guard lock(mutex_);
  const auto found = names_.find(path);
  if (found == names_.end()) return refusal(ErrorCode::not_found, "examine", path);
  return storage::FileStatus{id_of(*found->second), found->second->size_bytes()};
}

Result<> SimulatedDisk::sync_again(const std::string& path, uint64_t offset, uint64_t size_bytes) {
  const std::lock_guard lock(mutex_);
  const auto file = step_on_file("open", path);
  ONESEEK_TRY(file);
  (*file)->write(offset, (*file)->cached()->substr(offset, size_bytes));
  return sync(**file, path);
}

Result<> SimulatedDisk::rename(const std::string& from, const std::string& to) {
  const std::lock_guard lock(mutex_);
  const auto file = step_on_file("rename", from);
  ONESEEK_TRY(file);
  storage::invariant(folder_of(from) == folder_of(to), "only a rename within a folder is atomic");
  change_names({{from, nullptr}, {to, *file}});
  return {};
}

Result<> SimulatedDisk::link(const std::string& from, const std::string& to) {
  const std::lock_guard lock(mutex_);
  const auto file = step_on_file("link to", from);
  ONESEEK_TRY(file);
  storage::invariant(!names_.contains(to), "a link takes a free name");
  change_names({{to, *file}});
  return {};
}

Result<> SimulatedDisk::remove(const std::string& path) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("remove", path));
  if (names_.contains(path)) change_names({{path, nullptr}});
  return {};
}

Result<> SimulatedDisk::create_folder(const std::string& path) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("create", path));
  folders_.insert(path);
  return {};
}

Result<std::vector<std::string>> SimulatedDisk::list(const std::string& folder) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("list", folder));
  if (!folders_.contains(folder)) return refusal(ErrorCode::not_found, "list", folder);
  std::set<std::string> names;
  const auto offer = [&](const std::string& path) {
    if (path != folder && folder_of(path) == folder) names.insert(path.substr(folder.size() + 1));
  };
  for (const auto& [path, file] : names_) offer(path);
  for (const std::string& path : folders_) offer(path);
  return std::vector(names.begin(), names.end());
}

Result<> SimulatedDisk::sync_folder(const std::string& folder) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("sync", folder));
  std::vector<Names> elsewhere;
  for (Names& change : unsynced_changes_) {
    if (folder_of(change.begin()->first) == folder) {
      apply_change(stored_names_, change);
    } else {
      elsewhere.push_back(std::move(change));
    }
  }
  unsynced_changes_ = std::move(elsewhere);
  return {};
}

Result<std::unique_ptr<storage::FolderLock>> SimulatedDisk::lock(const std::string& folder,
                                                                 storage::Access /*access*/) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("lock", folder));
  if (!locked_.insert(folder).second) return fail(ErrorCode::unavailable, folder + " is in use");
  return std::make_unique<Lock>(*this, folder);
}

Result<uint64_t> SimulatedDisk::free_bytes(const std::string& folder) {
  const std::lock_guard lock(mutex_);
  ONESEEK_TRY(step("examine", folder));
  return count_free_bytes();
}

Result<> SimulatedDisk::step(std::string_view verb, const std::string& path) {
  if (steps_++ - outage_.after_steps < outage_.steps) return refusal(outage_.code, verb, path);
  return {};
}

Result<SimulatedDisk::File> SimulatedDisk::step_on_file(std::string_view verb,
                                                        const std::string& path) {
  ONESEEK_TRY(step(verb, path));
  const auto found = names_.find(path);
  if (found == names_.end()) return refusal(ErrorCode::not_found, verb, path);
  return found->second;
}

Result<> SimulatedDisk::write(SimulatedFile& file, const std::string& path, uint64_t offset,
                              std::string_view bytes) {
  constexpr size_t kSectorBytes = SimulatedFile::kSectorBytes;
  const bool already_dead = outage_.death && steps_ > outage_.after_steps;
  Result<> outcome = step("write", path);
  uint64_t end = offset + bytes.size();
  if (!outcome && (already_dead || random_.next() % 2 == 0)) {
    end = (offset + (already_dead ? 0 : random_.next() % (bytes.size() + 1)));
    end -= end % kSectorBytes;
  }
  if (const uint64_t room = in_whole_blocks(file.size_bytes()) + count_free_bytes(); end > room) {
    end = room;
    outcome = refusal(ErrorCode::disk_full, "write", path);
  }
  if (end > offset) file.write(offset, bytes.substr(0, end - offset));
  if (peak_bytes_) peak_bytes_ = std::max(*peak_bytes_, count_used_bytes());
  return outcome;
}

Result<> SimulatedDisk::sync(SimulatedFile& file, const std::string& path) {
  Result<> outcome = step("sync", path);
  if (outcome) {
    file.sync();
  } else if (!outage_.death) {
    file.abandon_writeback(Luck(random_));
  }
  return outcome;
}

void SimulatedDisk::change_names(Names change) {
  apply_change(names_, change);
  unsynced_changes_.push_back(std::move(change));
}

uint64_t SimulatedDisk::peak_bytes() {
  const std::lock_guard lock(mutex_);
  if (!peak_bytes_) peak_bytes_ = count_used_bytes();
  return *peak_bytes_;
}

uint64_t SimulatedDisk::count_used_bytes() const {
  std::set<const SimulatedFile*> files(open_.begin(), open_.end());
  for (const auto& [path, file] : names_) files.insert(file.get());
  uint64_t total = 0;
  for (const SimulatedFile* file : files) total += in_whole_blocks(file->size_bytes());
  return total;
}

uint64_t SimulatedDisk::count_free_bytes() const {
  if (!capacity_bytes_) return kForEver;
  return (*capacity_bytes_ - std::min(*capacity_bytes_, count_used_bytes())) / kBlockBytes *
         kBlockBytes;
}

}  // namespace oneseek::simulation
