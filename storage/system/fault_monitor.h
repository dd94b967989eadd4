#pragma once

namespace oneseek::storage {

/// Whether the calling thread has lately waited for the disk in a page fault. It asks the system
/// once per scheduler tick.
class FaultMonitor {
 public:
  [[nodiscard]] static FaultMonitor& of_this_thread();

  /// True while reads should be probed before they are made.
  [[nodiscard]] bool cold();
  /// Takes a probe's result. A long row of cached reads ends the probing.
  void probed(bool cached);

 private:
  static constexpr int kCachedProbesToTrust = 2048;

  int probes_to_go_ = kCachedProbesToTrust;
  long faults_ = 0;
  long looked_at_ns_ = 0;
};

}  // namespace oneseek::storage
