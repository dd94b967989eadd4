#pragma once

#include <array>
#include <deque>
#include <memory>

#include "storage/base/lineage.h"
#include "tests/simulation/collection_workload.h"

namespace oneseek::simulation::cluster {

/// The databases that the workload writes, and that the model follows.
inline constexpr storage::Database kModelledDatabases = 3;
using Databases = std::array<std::shared_ptr<const Keys>, kModelledDatabases>;

[[nodiscard]] Databases empty_databases();
/// Null if the key is absent at that time.
[[nodiscard]] const Modelled* find_live(const Keys& keys, const std::string& key, int64_t now_ms);

/// What the data is after one transaction or restore.
struct Version {
  uint64_t number = 0;  ///< The transaction writes it to the store too, so that a read can tell.
  Version* parent = nullptr;
  storage::Offset offset = 0;
  Databases databases;
  bool is_restored = false;
  /// A bit for each node that has ever held it, or a version that built on it, durably.
  unsigned holders = 0;

  /// Whether this is `other`, or has come from it.
  [[nodiscard]] bool contains(const Version& other) const;
  /// The same, with no restore between them.
  [[nodiscard]] bool builds_on(const Version& other) const;
  // These find the newest of this version and its ancestors that fits.
  [[nodiscard]] Version& common_with(const Version& other);
  [[nodiscard]] Version& up_to(storage::Offset last);
  [[nodiscard]] Version& held_by(size_t nodes);

  void note_holder(size_t node);
};

/// Every version that any node has committed. It branches where writes were lost, and where two
/// nodes have both been primaries.
class VersionTree {
 public:
  VersionTree() : versions_{{.databases = empty_databases(), .holders = ~0U}} {}

  /// Number 0 is the empty store.
  [[nodiscard]] Version& operator[](uint64_t number) { return versions_.at(number); }
  [[nodiscard]] uint64_t next_number() const { return versions_.size(); }
  Version& add(Version& parent, storage::Offset offset, Databases databases) {
    return versions_.emplace_back(Version{next_number(), &parent, offset, std::move(databases)});
  }

 private:
  std::deque<Version> versions_;
};

}  // namespace oneseek::simulation::cluster
