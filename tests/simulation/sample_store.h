#pragma once

#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {

/// A small store that was shut down cleanly, with every kind of file. It has two
/// runs, a log, and the named snapshots "values" and "members", the second of fingerprints.
[[nodiscard]] DiskImage make_sample_store();

/// What the snapshots hold, and what the store holds, at the time that a FakeClock starts with.
[[nodiscard]] Contents sample_snapshot_contents();
[[nodiscard]] Contents sample_store_contents();

/// A store that was killed in a merge, so that a run has several tables and uses only part of one.
/// Its snapshots "values" and "members" have several blocks, and keys of many lengths, of which
/// some share a digest.
[[nodiscard]] DiskImage make_merging_store();
[[nodiscard]] Contents merging_snapshot_contents();
[[nodiscard]] Contents merging_store_contents();

/// A store that was killed with a clearing in its first log, and writes and a torn tail in its
/// second.
[[nodiscard]] DiskImage make_cleared_store();
[[nodiscard]] Contents cleared_store_contents();

}  // namespace oneseek::simulation
