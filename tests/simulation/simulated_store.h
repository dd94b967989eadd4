#pragma once

#include <map>
#include <memory>
#include <string>

#include "storage/engine.h"
#include "storage/snapshot/catalog.h"
#include "tests/simulation/simulated_disk.h"
#include "tests/storage/fake_clock.h"

namespace oneseek::simulation {

struct Value {
  std::string bytes;
  int64_t expires_at_ms = storage::kNoExpiry;

  bool operator==(const Value&) const = default;
};
using Contents = std::map<std::string, Value>;

/// What Contents calls a key: its name, with the number of any database but 0 in front.
[[nodiscard]] std::string qualified(storage::Database database, std::string_view key);

/// All that scans of every database find. Stops the process if it finds a key twice.
[[nodiscard]] Result<Contents> scan_all(storage::Reader reader);

/// A store and its named snapshots, with a disk, a clock and randomness that follow from one seed.
/// It has the smallest memory budget and no threads, unless `options` are changed before `open`.
class SimulatedStore {
 public:
  static constexpr const char* kFolder = "/store";

  /// `luck` varies what the disk keeps at a crash, and nothing else.
  explicit SimulatedStore(uint64_t seed = 1, const DiskImage& image = {}, uint64_t luck = 0);

  [[nodiscard]] Result<> open();
  /// A clean shutdown, as far as the disk allows one.
  void close();
  /// Ends the process at once. The page cache lives on, and the disk works again.
  void kill();

  /// Each of these is one transaction, and waits until it is durable.
  [[nodiscard]] Result<> put(std::string_view key, std::string_view value,
                             int64_t expires_at_ms = storage::kNoExpiry);
  [[nodiscard]] Result<> erase(std::string_view key);
  /// Lets time pass with no writes, and does all the maintenance that falls due.
  void idle(int64_t seconds);

  SimulatedDisk disk;
  storage::FakeClock clock;
  storage::SeededRandom random;
  storage::Options options;
  std::unique_ptr<storage::Engine> engine;
  std::unique_ptr<storage::Catalog> catalog;
};

}  // namespace oneseek::simulation
