#include "server/scripts/meter.h"

#include <pthread.h>

#include <algorithm>
#include <string>
#include <utility>

namespace oneseek::server::scripts {
namespace {

constexpr int kInstructionsPerLook = 100;
/// One instruction can take as long as its string or table is large. So after an allocation of this
/// size, the looks come more often.
constexpr size_t kLargeBytes = size_t{1} << 20;
constexpr int kInstructionsPerLookIfLarge = 10;
/// Room above the limit for a table of the interpreter's own to double.
constexpr size_t kSpareBytes = size_t{8} << 20;

uintptr_t stack_position() {
  return reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
}

/// LuaJIT sets no bound on calls that nest through C. They get a quarter of the thread's stack, and
/// the rest is for the commands, the parser and cjson, which the deepest call may still run.
uintptr_t find_stack_floor() {
  constexpr size_t kMaxShareBytes = size_t{1} << 20;
  size_t size_bytes = size_t{512} << 10;
  if (pthread_attr_t attributes; pthread_getattr_np(pthread_self(), &attributes) == 0) {
    pthread_attr_getstacksize(&attributes, &size_bytes);
    pthread_attr_destroy(&attributes);
  }
  return stack_position() - std::min(size_bytes / 4, kMaxShareBytes);
}

Error past_limit(const std::string& what) {
  return {ErrorCode::limit_exceeded, "the script " + what + ", and was stopped and undone"};
}

}  // namespace

Meter::Meter() : stack_floor_(find_stack_floor()) {}

lua_State* Meter::new_state() {
  return lua_ = lua_newstate(allocate, this);
}

void Meter::start(Host& host) {
  host_ = &host;
  allowance_ = host.allowance();
  limit_bytes_ = used_bytes_ + allowance_.memory_bytes;
  // LuaJIT is least tested where a table fails to grow, so one may always double once more.
  ceiling_bytes_ = limit_bytes_ + allowance_.memory_bytes + kSpareBytes;
  steps_ = 0;
  deadline_.reset();
  hook_every(kInstructionsPerLook);
}

Result<> Meter::finish() {
  host_ = nullptr;
  limit_bytes_ = ceiling_bytes_ = SIZE_MAX;
  if (!stopped()) return {};
  return fail(*std::exchange(stop_reason_, std::nullopt));
}

void Meter::stop(Error reason) {
  if (stopped()) return;
  stop_reason_ = std::move(reason);
  hook_every(1);
}

void Meter::stop_for_memory() {
  if (stopped()) return;
  stop(past_limit("passed its limit of " + std::to_string(allowance_.memory_bytes >> 20) +
                  " MiB of memory"));
}

void Meter::look_at_clock() {
  steps_ = 0;
  if (host_ == nullptr || stopped()) return;
  const auto now = std::chrono::steady_clock::now();
  if (!deadline_) {
    deadline_ = now + allowance_.time;
  } else if (now > *deadline_) {
    stop(past_limit("ran past the --script-timeout of " + std::to_string(allowance_.time.count()) +
                    " ms"));
  } else if (const Result<> allowed = host_->may_go_on(); !allowed) {
    stop(allowed.error());
  }
}

void Meter::check(lua_State* lua) {
  if (stack_position() < stack_floor_) stop(past_limit("nested its calls too deeply"));
  if (!stopped()) return;
  lua_pushnil(lua);
  raise_top(lua);
}

void Meter::check_room(lua_State* lua, size_t size_bytes) {
  if (used_bytes_ + size_bytes > ceiling_bytes_) stop_for_memory();
  check(lua);
}

void* Meter::allocate(void* meter, void* block, size_t old_bytes, size_t new_bytes) {
  Meter& self = *static_cast<Meter*>(meter);
  if (new_bytes == 0) {
    std::free(block);
    self.used_bytes_ -= old_bytes;
    return nullptr;
  }
  const bool admitted = new_bytes <= old_bytes || self.admit(new_bytes - old_bytes);
  void* const moved = admitted ? std::realloc(block, new_bytes) : nullptr;
  if (moved != nullptr) [[likely]] {
    self.used_bytes_ += new_bytes - old_bytes;
    return moved;
  }
  self.has_refused_ = true;
  if (self.host_ != nullptr) self.stop(past_limit("found the server out of memory"));
  return nullptr;
}

bool Meter::admit(size_t growth_bytes) {
  const size_t total_bytes = used_bytes_ + growth_bytes;
  if (total_bytes > limit_bytes_) [[unlikely]] {
    stop_for_memory();
    return total_bytes <= ceiling_bytes_ || lenient_;
  }
  if (growth_bytes >= kLargeBytes && host_ != nullptr && !stopped()) [[unlikely]] {
    // Setting the hook restarts its count, which a loop must not be able to do for ever.
    if (lua_gethookcount(lua_) > kInstructionsPerLookIfLarge) {
      hook_every(kInstructionsPerLookIfLarge);
    }
  }
  return true;
}

void Meter::hook_every(int instructions) {
  const lua_Hook hook = [](lua_State* lua, lua_Debug* /*event*/) {
    of(lua).spend(lua, kStepsPerLook);
  };
  // In LuaJIT one hook serves all coroutines.
  lua_sethook(lua_, hook, LUA_MASKCOUNT, instructions);
}

}  // namespace oneseek::server::scripts
