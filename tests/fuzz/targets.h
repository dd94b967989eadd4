#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace oneseek::fuzz {

/// One parser under test. `run` takes any bytes, and stops the process if it finds a fault.
struct Target {
  std::string_view name;
  /// Valid inputs to start from. They are made by the product's own encoders, so they stay valid.
  std::vector<std::string> (*seeds)();
  void (*run)(std::string_view input);
};

extern const Target kCollectionTarget;
extern const Target kDumpTarget;
extern const Target kFeedTarget;
extern const Target kFrameTarget;
extern const Target kGlobTarget;
extern const Target kImportTarget;
extern const Target kIntakeTarget;
extern const Target kLogTarget;
extern const Target kRedisTarget;
extern const Target kRestoreTarget;
extern const Target kSnapshotTarget;

inline constexpr std::array kTargets{&kLogTarget,        &kSnapshotTarget, &kFrameTarget,
                                     &kRedisTarget,      &kImportTarget,   &kGlobTarget,
                                     &kCollectionTarget, &kDumpTarget,     &kRestoreTarget,
                                     &kIntakeTarget,     &kFeedTarget};

/// Takes a choice off the front of an input. Zero once the input is used up.
[[nodiscard]] inline uint8_t take_choice(std::string_view& input) {
  if (input.empty()) return 0;
  const auto choice = static_cast<uint8_t>(input.front());
  input.remove_prefix(1);
  return choice;
}

}  // namespace oneseek::fuzz
