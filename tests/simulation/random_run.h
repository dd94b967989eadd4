#pragma once

#include <cstdint>
#include <string>

namespace oneseek::simulation {

struct RandomRun {
  uint64_t crashes = 0;  ///< Kills and power cuts of a running or starting store.
  uint64_t outages = 0;  ///< Failing or full disks that the process lived through.
  uint64_t actions = 0;
  std::string fault;  ///< Empty if every promise was kept.
};

/// The life of one store through random work, outages and crashes, all of which follow from `seed`.
[[nodiscard]] RandomRun run_randomly(uint64_t seed);

}  // namespace oneseek::simulation
