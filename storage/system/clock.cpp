#include "storage/system/clock.h"

#include <chrono>

namespace oneseek::storage {
namespace {

template <typename Source>
int64_t milliseconds_on() {
  return std::chrono::floor<std::chrono::milliseconds>(Source::now().time_since_epoch()).count();
}

class SystemClock final : public Clock {
 public:
  int64_t now_ms() const override { return milliseconds_on<std::chrono::system_clock>(); }
  int64_t steady_ms() const override { return milliseconds_on<std::chrono::steady_clock>(); }
};

}  // namespace

const Clock& system_clock() {
  static const SystemClock clock;
  return clock;
}

}  // namespace oneseek::storage
