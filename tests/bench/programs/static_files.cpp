// Warm lookups in a snapshot, a cdb file and an LMDB database that hold the same records.

#include <cdb.h>
#include <fcntl.h>
#include <lmdb.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "oneseek/snapshot.h"
#include "storage/snapshot/snapshot_builder.h"
#include "tests/bench/programs/lookups.h"

namespace oneseek::bench {
namespace {

using Found = std::optional<std::string_view>;

Snapshot make_snapshot(const std::string& path, uint64_t keys) {
  const auto builder = must(storage::SnapshotBuilder::create({.path = path}));
  for (uint64_t number = 0; number < keys; ++number) {
    const Pair pair(number);
    must(builder->add(pair.key(), pair.value()));
  }
  must(builder->finish());
  return must(Snapshot::open(path));
}

class Cdb {
 public:
  Cdb(const std::string& path, uint64_t keys) {
    const int file = ::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    cdb_make maker{};
    require(file >= 0 && cdb_make_start(&maker, file) == 0, "cannot create " + path);
    for (uint64_t number = 0; number < keys; ++number) {
      const Pair pair(number);
      require(
          cdb_make_add(&maker, pair.key().data(), kKeyBytes, pair.value().data(), kValueBytes) == 0,
          "cannot add a record to the cdb file, which holds 4 GiB at most");
    }
    require(cdb_make_finish(&maker) == 0 && ::fsync(file) == 0 && cdb_init(&cdb_, file) == 0,
            "cannot finish " + path);
  }
  Cdb(const Cdb&) = delete;
  ~Cdb() {
    cdb_free(&cdb_);
    ::close(cdb_fileno(&cdb_));
  }

  Found get(std::string_view key) {
    const int found = cdb_find(&cdb_, key.data(), static_cast<unsigned>(key.size()));
    require(found >= 0, "cannot read the cdb file");
    if (found == 0) return std::nullopt;
    return std::string_view(static_cast<const char*>(cdb_getdata(&cdb_)), cdb_datalen(&cdb_));
  }

 private:
  cdb cdb_{};
};

/// At its best: appended in key order, so its pages are full, and read in one long transaction.
class Lmdb {
 public:
  Lmdb(const std::string& path, uint64_t keys) {
    constexpr uint64_t kKeysPerCommit = 1'000'000;
    check(mdb_env_create(&environment_));
    check(mdb_env_set_mapsize(environment_, (1 + keys / 2048) << 20));
    check(mdb_env_open(environment_, path.c_str(), MDB_NOSUBDIR, 0600));
    for (uint64_t number = 0; number < keys;) {
      check(mdb_txn_begin(environment_, nullptr, 0, &transaction_));
      check(mdb_dbi_open(transaction_, nullptr, 0, &database_));
      for (const uint64_t end = std::min(keys, number + kKeysPerCommit); number < end; ++number) {
        const Pair pair(number);
        MDB_val key = wrap(pair.key());
        MDB_val value = wrap(pair.value());
        check(mdb_put(transaction_, database_, &key, &value, MDB_APPEND));
      }
      check(mdb_txn_commit(transaction_));
    }
    check(mdb_txn_begin(environment_, nullptr, MDB_RDONLY, &transaction_));
  }
  Lmdb(const Lmdb&) = delete;
  ~Lmdb() {
    mdb_txn_abort(transaction_);
    mdb_env_close(environment_);
  }

  Found get(std::string_view key) {
    MDB_val wanted = wrap(key);
    MDB_val value{};
    const int status = mdb_get(transaction_, database_, &wanted, &value);
    if (status == MDB_NOTFOUND) return std::nullopt;
    check(status);
    return std::string_view(static_cast<const char*>(value.mv_data), value.mv_size);
  }

 private:
  static MDB_val wrap(std::string_view bytes) {
    return {bytes.size(), const_cast<char*>(bytes.data())};
  }
  static void check(int status) {
    if (status != 0) require(false, mdb_strerror(status));
  }

  MDB_env* environment_ = nullptr;
  MDB_txn* transaction_ = nullptr;
  MDB_dbi database_ = 0;
};

/// Some systems evict idle pages with memory to spare.
void preload(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  std::string piece(size_t{1} << 20, '\0');
  while (file) file.read(piece.data(), static_cast<std::streamsize>(piece.size()));
}

template <typename Answer>
void time_runs(std::string_view name, const Lookups& lookups, int runs, const Answer& answer) {
  (void)lookups.rate(answer);  // Faults the mapping in.
  for (int run = 0; run < runs; ++run) print_sample(name, 1e9 / lookups.rate(answer));
}

void compare(const std::string& folder, const Lookups& hits, int runs) {
  const Snapshot snapshot = make_snapshot(folder + "/oneseek", hits.keys);
  Cdb constant(folder + "/cdb", hits.keys);
  Lmdb tree(folder + "/lmdb", hits.keys);

  const auto time_file = [&](const std::string& name, const auto& get) {
    print_sample(name + "_bytes",
                 static_cast<double>(std::filesystem::file_size(folder + "/" + name)));
    preload(folder + "/" + name);
    time_runs(name + "_hit_ns", hits, runs,
              one_at_a_time([&](const Pair& pair) { return get(pair.key()) == pair.value(); }));
  };
  const auto time_misses = [&](const std::string& name, const auto& get) {
    preload(folder + "/" + name);
    time_runs(name + "_miss_ns", {hits.keys, hits.seconds / 4, hits.keys}, runs,
              one_at_a_time([&](const Pair& pair) { return !get(pair.key()); }));
  };
  const auto from_snapshot = [&](std::string_view key) { return must(snapshot.get(key)); };
  const auto from_cdb = [&](std::string_view key) { return constant.get(key); };
  time_file("oneseek", from_snapshot);
  time_file("cdb", from_cdb);
  time_file("lmdb", [&](std::string_view key) { return tree.get(key); });
  // Not LMDB: these absent keys all sort after its last, so they would all walk one cached path.
  time_misses("oneseek", from_snapshot);
  time_misses("cdb", from_cdb);

  preload(folder + "/oneseek");
  time_runs("oneseek_batched_ns", hits, runs, [&](PairBatch pairs) {
    std::array<Found, kBatchKeys> values;
    must(snapshot.get_many(keys_of(pairs), values));
    return std::ranges::equal(
        values, pairs, [](const Found& value, const Pair& pair) { return value == pair.value(); });
  });
}

}  // namespace
}  // namespace oneseek::bench

int main(int argc, char** argv) {
  using namespace oneseek::bench;
  require(argc == 5, "usage: bench_static_files FOLDER KEYS SECONDS RUNS");
  compare(argv[1], {argument<uint64_t>(argv[2]), argument<double>(argv[3])},
          argument<int>(argv[4]));
}
