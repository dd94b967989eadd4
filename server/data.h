#pragma once

#include "server/config.h"
#include "storage/engine.h"

namespace oneseek::storage {
class Catalog;
class Snapshot;
}  // namespace oneseek::storage

namespace oneseek::server {

/// What the daemon serves: a store, or one snapshot file. Safe to call from any thread.
class Data {
 public:
  virtual ~Data() = default;

  [[nodiscard]] virtual storage::Reader read() const = 0;
  /// Takes a few milliseconds, so call it from a brief job.
  [[nodiscard]] virtual storage::Stats stats() const = 0;
  /// The store. For a snapshot, the `read_only` error that a write should get.
  [[nodiscard]] virtual Result<storage::Engine*> engine() const = 0;
  /// The store's named snapshots; the same error without a store.
  [[nodiscard]] virtual Result<storage::Catalog*> catalog() const = 0;
  /// What SIGHUP asks for. After an error the old data is still served.
  [[nodiscard]] virtual Result<> reload() = 0;
  /// Makes merges and the work on snapshots give up with an error, from now on.
  virtual void abandon_long_work() = 0;
  /// The last call. An error means that a start may not find all that was acknowledged.
  [[nodiscard]] virtual Result<> close() = 0;
};

/// A Reader that keeps its snapshot open, whatever takes that snapshot's place meanwhile.
[[nodiscard]] storage::Reader read_and_keep(
    const std::shared_ptr<const storage::Snapshot>& snapshot);

/// Fails if `data`, which messages call `name`, has a key in a database that no client of a server
/// with so many `databases` could select.
[[nodiscard]] Result<> check_databases(storage::Reader data, std::string_view name,
                                       size_t databases);

/// Opens the store or the snapshot that `config` names. For `on_settled`, see storage::Options.
[[nodiscard]] Result<std::unique_ptr<Data>> open_data(const Config& config,
                                                      storage::RecordCache& cache,
                                                      std::function<void()> on_settled);

}  // namespace oneseek::server
