// Threads that read through the client library from several servers of one snapshot.

#include <mutex>
#include <thread>
#include <vector>

#include "client/cli/bench/latency_histogram.h"
#include "oneseek/client.h"
#include "tests/bench/programs/dataset.h"
#include "tests/bench/programs/program.h"

// Each read goes to a Client that is drawn at random. So one Client for each server makes one
// choice, and a single Client with all the addresses makes the library's two.
int main(int argc, char** argv) {
  using namespace oneseek;
  using namespace oneseek::bench;
  require(argc >= 5, "usage: bench_replica_reads KEYS SECONDS THREADS ADDRESSES...");
  const auto keys = argument<uint64_t>(argv[1]);
  const auto seconds = argument<double>(argv[2]);
  std::vector<Client> clients;
  for (int word = 4; word < argc; ++word) clients.push_back(must(Client::connect(argv[word])));

  std::mutex mutex;
  cli::LatencyHistogram latency;
  double reads = 0;
  double failures = 0;
  const Stopwatch whole;
  const auto read = [&] {
    std::mt19937_64 random(std::random_device{}());
    while (whole.seconds() < seconds) {
      const Pair pair(random() % keys);
      const Stopwatch call;
      const auto value = clients[random() % clients.size()].get(pair.key());
      const auto ns = static_cast<uint64_t>(call.seconds() * 1e9);
      require(!value || *value == pair.value(), "a read gave a wrong answer");
      const std::lock_guard lock(mutex);
      latency.add(ns);
      ++(value ? reads : failures);
    }
  };
  std::vector<std::jthread> threads(argument<size_t>(argv[3]));
  for (std::jthread& thread : threads) thread = std::jthread(read);
  threads.clear();

  print_sample("p99_ms", static_cast<double>(latency.quantile_ns(0.99)) / 1e6);
  print_sample("reads_per_s", reads / whole.seconds());
  print_sample("failures", failures);
}
