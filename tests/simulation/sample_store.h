#pragma once

#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {

/// A small store that was shut down cleanly and uses every part of every file format. It has two
/// runs, a log, and the named snapshots "values" and "members", the second of fingerprints.
[[nodiscard]] DiskImage make_sample_store();

/// What the snapshots hold, and what the store holds, at the time that a FakeClock starts with.
[[nodiscard]] Contents sample_snapshot_contents();
[[nodiscard]] Contents sample_store_contents();

}  // namespace oneseek::simulation
