#include "tests/fuzz/targets.h"

#include <gtest/gtest.h>

#include "storage/system/random.h"

namespace oneseek::fuzz {
namespace {

std::string mutated(std::string input, storage::Random& random) {
  for (uint64_t changes = 1 + random.next() % 3; changes > 0 && !input.empty(); --changes) {
    const size_t at = random.next() % input.size();
    const auto byte = static_cast<char>(random.next());
    switch (random.next() % 8) {
      case 0:
        input.erase(at, 1 + random.next() % 16);
        break;
      case 1:
        input.insert(at, 1, byte);
        break;
      default:
        input[at] = byte;
    }
  }
  return input;
}

class FuzzTargetTest : public testing::TestWithParam<const Target*> {};

// A target makes its own checks, and stops the process when one fails.
TEST_P(FuzzTargetTest, TakesItsSeedsAndMutationsOfThem) {
  const Target& target = *GetParam();
  const std::vector<std::string> seeds = target.seeds();
  ASSERT_FALSE(seeds.empty());
  target.run({});
  for (const std::string& seed : seeds) target.run(seed);
  storage::SeededRandom random(1);
  for (size_t i = 0; i < 300; ++i) target.run(mutated(seeds[i % seeds.size()], random));
}

INSTANTIATE_TEST_SUITE_P(Each, FuzzTargetTest, testing::ValuesIn(kTargets),
                         [](const auto& each) { return std::string(each.param->name); });

}  // namespace
}  // namespace oneseek::fuzz
