// The time of each hash family and of the digest, with independent inputs, as in a batch.

#include <benchmark/benchmark.h>

#include <string>

#include "storage/hash/key_hasher.h"

namespace oneseek::storage {
namespace {

template <HashFamily Function>
void family(benchmark::State& state) {
  const Function function = Function::draw(system_random());
  uint64_t buckets = uint64_t{1} << 20;
  uint64_t word = system_random().next() >> 4;
  for ([[maybe_unused]] auto iteration : state) {
    // Tables grow, so the compiler may not know their size.
    benchmark::DoNotOptimize(buckets);
    benchmark::DoNotOptimize(++word);
    benchmark::DoNotOptimize(function.bucket(word, buckets));
  }
}

template <typename Function>
void of_key(benchmark::State& state) {
  const Function function = Function::draw(system_random());
  std::string key(state.range(), 'k');
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::DoNotOptimize(key);
    benchmark::DoNotOptimize(function(key));
  }
}

BENCHMARK(family<DotProduct>)->Name("Dot product");
BENCHMARK(family<CarterWegman>)->Name("Carter-Wegman");
BENCHMARK(family<MultiplyShift>)->Name("Multiply-shift");
BENCHMARK(family<MultiplyAddShift>)->Name("Multiply-add-shift");
BENCHMARK(family<BinaryMatrix>)->Name("Binary matrix");
BENCHMARK(of_key<PolynomialDigest>)->Name("Digest")->Arg(16)->Arg(100)->Arg(4096);
BENCHMARK(of_key<KeyHasher>)->Name("Digest, position and filter bits")->Arg(16);

}  // namespace
}  // namespace oneseek::storage

BENCHMARK_MAIN();
