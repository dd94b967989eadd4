#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <set>

#include "storage/system/file_system.h"
#include "tests/simulation/simulated_file.h"

namespace oneseek::simulation {

/// Whole files by their paths.
using DiskImage = std::map<std::string, std::string>;

/// A file system in memory that promises no more than storage::FileSystem does. Each call that can
/// fail is a step. With one seed and one order of calls, it always behaves the same.
class SimulatedDisk final : public storage::FileSystem {
 public:
  static constexpr uint64_t kForEver = uint64_t{1} << 60;
  static constexpr uint64_t kBlockBytes = 512;

  /// Steps that fail. A write that fails is done in part, and a sync that fails loses data.
  struct Outage {
    uint64_t after_steps = 0;
    uint64_t steps = 0;
    ErrorCode code = ErrorCode::io;
    /// The process is dead: no sync starts, and so none loses anything.
    bool death = false;
  };

  explicit SimulatedDisk(uint64_t seed = 1, const DiskImage& image = {});

  [[nodiscard]] uint64_t steps() const;
  /// Replaces any outage before it, and counts from the next step.
  void schedule(Outage outage);
  /// Whether a step of the outage has been reached.
  [[nodiscard]] bool struck() const;
  [[nodiscard]] bool dead() const { return struck() && outage_.death; }
  void set_capacity(std::optional<uint64_t> size_bytes);
  /// With files that have no name but are still open.
  [[nodiscard]] uint64_t used_bytes() const;
  /// The most that `used_bytes` has been since the first call, which starts the counting.
  [[nodiscard]] uint64_t peak_bytes();
  /// Keeps what was synced, and any part of the rest. No file may be open.
  void cut_power();
  /// The files as a reader would find them now.
  [[nodiscard]] DiskImage image() const;

  Result<std::unique_ptr<storage::WritableFile>> create(const std::string& path) override;
  Result<std::unique_ptr<storage::MappedFile>> map(const std::string& path) override;
  Result<storage::FileStatus> examine(const std::string& path) override;
  Result<> sync_again(const std::string& path, uint64_t offset, uint64_t size_bytes) override;
  Result<> rename(const std::string& from, const std::string& to) override;
  Result<> link(const std::string& from, const std::string& to) override;
  Result<> remove(const std::string& path) override;
  Result<> create_folder(const std::string& path) override;
  Result<std::vector<std::string>> list(const std::string& folder) override;
  Result<> sync_folder(const std::string& folder) override;
  Result<std::unique_ptr<storage::FolderLock>> lock(const std::string& folder,
                                                    storage::Access access) override;
  Result<uint64_t> free_bytes(const std::string& folder) override;

 private:
  class OpenFile;
  class Lock;
  using File = std::shared_ptr<SimulatedFile>;
  using Names = std::map<std::string, File>;

  // These need `mutex_`.
  [[nodiscard]] Result<> step(std::string_view verb, const std::string& path);
  [[nodiscard]] Result<File> step_on_file(std::string_view verb, const std::string& path);
  [[nodiscard]] Result<> write(SimulatedFile& file, const std::string& path, uint64_t offset,
                               std::string_view bytes);
  [[nodiscard]] Result<> sync(SimulatedFile& file, const std::string& path);
  /// Changes names in one folder, as one. A null file removes its name.
  void change_names(Names change);
  [[nodiscard]] uint64_t count_used_bytes() const;
  [[nodiscard]] uint64_t count_free_bytes() const;

  mutable std::mutex mutex_;
  storage::SeededRandom random_;
  Names names_;
  Names stored_names_;
  std::vector<Names> unsynced_changes_;
  std::set<std::string> folders_;
  std::set<std::string> locked_;
  std::multiset<const SimulatedFile*> open_;
  std::optional<uint64_t> capacity_bytes_;
  std::optional<uint64_t> peak_bytes_;
  uint64_t steps_ = 0;
  Outage outage_;  ///< Counted from the first step.
};

}  // namespace oneseek::simulation
