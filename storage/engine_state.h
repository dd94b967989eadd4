#pragma once

#include "storage/engine.h"
#include "storage/maintenance/maintenance.h"
#include "storage/store/replica_set.h"
#include "storage/system/worker.h"

namespace oneseek::storage {

/// The parts of an Engine. Only it and storage/replication see them.
struct Engine::State {
  Options options;
  std::unique_ptr<StoreFolder> folder;
  std::optional<Store> store;
  std::optional<Maintenance> maintenance;
  std::optional<ReplicaSet> replicas;
  Worker maintainer;
  Worker syncer;
  bool closed = false;

  /// A log that has failed needs a checkpoint, which is the maintainer's job.
  Result<> after_logging(Result<> outcome) {
    if (!outcome && !store->fault.on()) maintainer.wake();
    return outcome;
  }
};

}  // namespace oneseek::storage
