// Loads the engine or RocksDB in random order, and reads it warm on one thread and on two.

#include "tests/bench/programs/embedded_store.h"

#include <filesystem>
#include <future>
#include <numeric>
#include <thread>

namespace oneseek::bench {

void EmbeddedStore::await_merges() {
  // Twice in a row, because one job may have ended and the next not yet be planned.
  for (int quiet = 0; quiet < 2; quiet = merging() ? 0 : quiet + 1) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
}

namespace {

void load(EmbeddedStore& store, uint64_t keys) {
  constexpr size_t kKeysPerWrite = 1000;
  std::vector<uint32_t> order(keys);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::shuffle(order, std::mt19937_64(keys));

  const Stopwatch clock;
  std::vector<Pair> pairs;
  for (const uint32_t number : order) {
    pairs.emplace_back(number);
    if (pairs.size() < kKeysPerWrite && number != order.back()) continue;
    store.write(pairs);
    pairs.clear();
  }
  store.sync();
  store.await_merges();
  print_sample("load_per_s", static_cast<double>(keys) / clock.seconds());
}

void read(EmbeddedStore& store, const Lookups& lookups, int runs) {
  const auto singly = [&] {
    return lookups.rate([&](PairBatch pairs) { return store.holds_each(pairs); });
  };
  const auto batched = [&] {
    return lookups.rate([&](PairBatch pairs) { return store.holds_all(pairs); });
  };
  store.prepare_for_reads();
  (void)batched();  // Faults any mapping in.
  for (int run = 0; run < runs; ++run) {
    print_sample("reads_per_s", singly());
    print_sample("batched_per_s", batched());
    auto other = std::async(std::launch::async, singly);
    const double own = singly();
    print_sample("two_threads_per_s", own + other.get());
  }
}

}  // namespace
}  // namespace oneseek::bench

int main(int argc, char** argv) {
  using namespace oneseek::bench;
  require(argc == 7, "usage: bench_embedded oneseek|rocksdb FOLDER KEYS SECONDS LOADS READS");
  const std::string folder = std::string(argv[2]) + "/store";
  const Lookups lookups{argument<uint32_t>(argv[3]), argument<double>(argv[4])};
  require(!std::filesystem::exists(folder), folder + " exists already");
  std::unique_ptr<EmbeddedStore> store;
  for (int loads = argument<int>(argv[5]); loads > 0; --loads) {
    store.reset();
    std::filesystem::remove_all(folder);
    store = std::string_view(argv[1]) == "rocksdb" ? open_rocksdb(folder, lookups.keys)
                                                   : open_oneseek(folder);
    load(*store, lookups.keys);
  }
  read(*store, lookups, argument<int>(argv[6]));
}
