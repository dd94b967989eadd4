#pragma once

#include <cstdint>
#include <string>

namespace oneseek::simulation::cluster {

/// What happened in one run, or in the sum of many.
struct ClusterRun {
  uint64_t kills = 0;
  uint64_t power_cuts = 0;
  uint64_t disk_failures = 0;  ///< Disks that were set to fail or to fill up.
  uint64_t link_failures = 0;  ///< Cut, stalled and garbled links, and nodes that were cut off.
  uint64_t wipes = 0;          ///< The kills after which a primary had an empty folder.

  uint64_t promotions = 0;
  uint64_t lossy_promotions = 0;  ///< They lost acknowledged writes, and the setting allowed that.
  uint64_t copies = 0;
  uint64_t resumptions = 0;
  uint64_t restores = 0;
  uint64_t evictions = 0;
  uint64_t acknowledged_writes = 0;
  uint64_t actions = 0;
  std::string fault;  ///< The first broken promise. Empty if there is none.

  [[nodiscard]] uint64_t failures() const {
    return kills + power_cuts + disk_failures + link_failures;
  }
  void add(const ClusterRun& other);
  [[nodiscard]] std::string describe() const;

  bool operator==(const ClusterRun&) const = default;
};

/// The life of a primary and two replicas through random work and failures, all of which follow
/// from `seed`. Each node needs `seed % 3` replicas.
[[nodiscard]] ClusterRun run_cluster(uint64_t seed);

}  // namespace oneseek::simulation::cluster
