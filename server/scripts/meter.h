#pragma once

#include <optional>

#include "server/scripts/host.h"
#include "server/scripts/lua.h"

namespace oneseek::server::scripts {

/// Holds the runs of one Lua state to their allowance of time and memory, and to their share of the
/// C stack. Once a run is stopped every instruction raises an error, so the script cannot go on.
///
/// A hook watches Lua's instructions. A function in C that may loop or recurse calls `spend` or
/// `check`. A short run never reads the clock: its time counts from the first look.
class Meter {
 public:
  /// The steps between two looks at the clock. A step is a few nanoseconds of work.
  static constexpr size_t kStepsPerLook = 4096;

  /// For the calling thread.
  Meter();
  Meter(const Meter&) = delete;
  Meter& operator=(const Meter&) = delete;

  /// A state whose memory this counts. Close it first. Null if there is no memory.
  [[nodiscard]] lua_State* new_state();
  [[nodiscard]] static Meter& of(lua_State* lua) {
    void* meter = nullptr;
    lua_getallocf(lua, &meter);
    return *static_cast<Meter*>(meter);
  }

  void start(Host& host);
  /// Fails with the reason if the run was stopped.
  [[nodiscard]] Result<> finish();
  [[nodiscard]] Host& host() const { return *host_; }

  /// The first reason stays.
  void stop(Error reason);
  void stop_for_memory();
  [[nodiscard]] bool stopped() const { return stop_reason_.has_value(); }
  /// Stops the run if its time is up, or the Host wants it to end.
  void look_at_clock();

  // Each of these raises a Lua error if the run is stopped, then or before.

  /// Looks at the depth of the C stack.
  void check(lua_State* lua);
  void spend(lua_State* lua, size_t steps) {
    steps_ += steps;
    if (steps_ < kStepsPerLook) return;
    look_at_clock();
    check(lua);
  }
  /// For work that takes this much memory at most, and that cannot be stopped once it has begun.
  void check_room(lua_State* lua, size_t size_bytes);

  /// While this is on, no allocation is refused. It is for code that would leak if one were.
  void set_lenient(bool lenient) { lenient_ = lenient; }
  /// With garbage that has yet to be collected.
  [[nodiscard]] size_t used_bytes() const { return used_bytes_; }
  [[nodiscard]] size_t free_bytes() const {
    return limit_bytes_ > used_bytes_ ? limit_bytes_ - used_bytes_ : 0;
  }
  /// Whether an allocation has failed, after which the state is best not used again.
  [[nodiscard]] bool has_refused() const { return has_refused_; }

 private:
  static void* allocate(void* meter, void* block, size_t old_bytes, size_t new_bytes);
  [[nodiscard]] bool admit(size_t growth_bytes);
  void hook_every(int instructions);

  uintptr_t stack_floor_;
  lua_State* lua_ = nullptr;
  size_t used_bytes_ = 0;
  bool has_refused_ = false;

  Host* host_ = nullptr;  ///< Null between runs.
  Allowance allowance_{};
  size_t limit_bytes_ = SIZE_MAX;    ///< Past it the run is stopped, at its next instruction.
  size_t ceiling_bytes_ = SIZE_MAX;  ///< Past it an allocation fails.
  bool lenient_ = false;
  size_t steps_ = 0;
  std::optional<std::chrono::steady_clock::time_point> deadline_;
  std::optional<Error> stop_reason_;
};

}  // namespace oneseek::server::scripts
