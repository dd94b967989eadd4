#include "storage/system/random.h"

#include <unistd.h>

#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

class SystemRandom final : public Random {
 public:
  uint64_t next() override {
    uint64_t bits = 0;
    invariant(getentropy(&bits, sizeof bits) == 0, "the system provides entropy");
    return bits;
  }
};

}  // namespace

Random& system_random() {
  static SystemRandom random;
  return random;
}

uint64_t SeededRandom::next() {
  constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
  return mix(state_.fetch_add(kGoldenRatio, std::memory_order_relaxed) + kGoldenRatio);
}

}  // namespace oneseek::storage
