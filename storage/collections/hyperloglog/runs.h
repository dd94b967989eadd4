#pragma once

#include <string>

#include "storage/collections/hyperloglog/registers.h"

namespace oneseek::storage {

// The sparse form of a HyperLogLog lists its registers as runs of equal ones:
//
//   | 0 0 | length - 1, 6 bits |                       zeros
//   | 0 1 | length - 1, 14 bits, the highest first |   zeros
//   | 1 | rank - 1, 5 bits | length - 1, 2 bits |
//
// Many lists describe the same registers. These functions come to the one that Redis does.

/// The runs of registers that are all zero.
[[nodiscard]] std::string empty_runs();

/// Raises each register to its value in `runs`. False if they do not cover the registers exactly.
[[nodiscard]] bool merge_runs(std::string_view runs, Registers& registers);

enum class RunsOutcome {
  unchanged,
  raised,
  needs_dense,  ///< The rank is too high for a run, or the runs would grow past their limit.
  malformed,
};

/// Changes `runs` only if it returns `raised`.
[[nodiscard]] RunsOutcome raise_in_runs(std::string& runs, RegisterUpdate update,
                                        size_t limit_bytes);

}  // namespace oneseek::storage
