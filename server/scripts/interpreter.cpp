#include "server/scripts/interpreter.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "server/scripts/returned_value.h"
#include "server/scripts/sandbox.h"
#include "storage/system/invariant.h"

namespace oneseek::server::scripts {
namespace {

/// What a state may hold between runs: compiled scripts, their texts, and garbage.
constexpr size_t kMaxRestingBytes = size_t{16} << 20;
constexpr size_t kBytesPerCompiledScript = 256;
constexpr const char* kChunkName = "@user_script";

/// What passes between C++ and the functions that Lua calls under protection.
struct Task {
  const Script* script = nullptr;
  int function = LUA_NOREF;
  Words keys;
  Words arguments;
  Reply* reply = nullptr;

  std::optional<Error> refusal;
  int error_line = 0;  ///< 0 if it is not known.
};

// The upvalues of those functions.
constexpr int kTaskUpvalue = lua_upvalueindex(1);
constexpr int kGlobalsUpvalue = lua_upvalueindex(2);
constexpr int kHandlerUpvalue = lua_upvalueindex(3);

// Their places on the stack between runs.
constexpr int kCompileSlot = 1;
constexpr int kRunSlot = 2;

Task& task_of(lua_State* lua) {
  return *static_cast<Task*>(lua_touserdata(lua, kTaskUpvalue));
}

/// The error handler, which runs while the stack still shows where the error arose.
int note_error_line(lua_State* lua) {
  constexpr int kMaxLevels = 8;
  lua_Debug frame{};
  int line = 0;
  for (int level = 1; line <= 0 && level <= kMaxLevels; ++level) {
    if (lua_getstack(lua, level, &frame) == 0 || lua_getinfo(lua, "l", &frame) == 0) break;
    line = frame.currentline;
  }
  task_of(lua).error_line = std::max(line, 0);
  return 1;
}

/// `return f()` leaves no frame in LuaJIT. Its line is known if no other has a `return`, or else 0.
int line_of_only_return(std::string_view code) {
  const size_t first = code.find("return");
  if (first == std::string_view::npos || code.find('\n', first) < code.rfind("return")) return 0;
  return 1 + static_cast<int>(std::ranges::count(code.substr(0, first), '\n'));
}

Error raised_error(const Task& task, std::string_view prefix, std::string_view message) {
  const int line = task.error_line > 0 ? task.error_line : line_of_only_return(task.script->code);
  std::string text(prefix);
  text.append(up_to_nul(message)).append(" script: ").append(task.script->sha.text());
  if (line > 0) text.append(", on ").append(kChunkName).append(":").append(std::to_string(line));
  return scripts_own_error(text + ".");
}

/// Whether the value at `index` is an error as `redis.error_reply` makes it. Pushes the text if so.
bool push_error_text(lua_State* lua, int index) {
  if (!lua_istable(lua, index)) return false;
  if (push_raw_field(lua, index, "err") == LUA_TSTRING) return true;
  lua_pop(lua, 1);
  return false;
}

/// For a raised value on top that is no such error.
std::string_view describe_raised(lua_State* lua) {
  if (lua_isstring(lua, -1) != 0) return string_at(lua, -1);
  if (lua_isboolean(lua, -1)) return lua_toboolean(lua, -1) != 0 ? "true" : "false";
  return lua_istable(lua, -1) ? "unknown error" : luaL_typename(lua, -1);
}

void set_global_array(lua_State* lua, std::string_view name, Words words) {
  push_string(lua, name);
  lua_createtable(lua, static_cast<int>(words.size()), 0);
  int at = 0;
  for (const std::string_view word : words) {
    push_string(lua, word);
    lua_rawseti(lua, -2, ++at);
  }
  lua_rawset(lua, kGlobalsUpvalue);
}

int compile_task(lua_State* lua) {
  Task& task = task_of(lua);
  if (compile_text(lua, task.script->code, kChunkName) == 0) {
    task.function = luaL_ref(lua, LUA_REGISTRYINDEX);
  } else {
    const std::string_view message = describe_raised(lua);
    task.refusal =
        scripts_own_error("ERR Error compiling script (new function): " + std::string(message));
  }
  return 0;
}

int run_task(lua_State* lua) {
  constexpr int kHandler = 1;
  constexpr int kOutcome = 2;
  Task& task = task_of(lua);
  set_global_array(lua, "KEYS", task.keys);
  set_global_array(lua, "ARGV", task.arguments);
  lua_pushvalue(lua, kHandlerUpvalue);
  lua_rawgeti(lua, LUA_REGISTRYINDEX, task.function);
  const bool raised = lua_pcall(lua, 0, 1, kHandler) != 0;
  Meter::of(lua).check(lua);
  if (push_error_text(lua, kOutcome)) {
    const std::string_view text = string_at(lua, -1);
    task.refusal = raised ? raised_error(task, "", text) : scripts_own_error(text);
  } else if (raised) {
    const std::string_view text = describe_raised(lua);
    task.refusal = raised_error(task, "ERR ", text);
  } else {
    write_returned_value(lua, *task.reply);
  }
  return 0;
}

/// Takes the Task, and returns the functions for the two slots.
int set_up_state(lua_State* lua) {
  constexpr int kTask = 1;
  constexpr int kGlobals = 2;
  build_sandbox(lua);
  lua_pushvalue(lua, kTask);
  lua_pushcclosure(lua, compile_task, 1);
  for (const int upvalue : {kTask, kGlobals, kTask}) lua_pushvalue(lua, upvalue);
  lua_pushcclosure(lua, note_error_line, 1);
  lua_pushcclosure(lua, run_task, 3);
  return 2;
}

}  // namespace

class Interpreter::State {
 public:
  State() : lua_(run_.new_state()) {
    if (lua_ == nullptr) throw std::bad_alloc();
    lua_pushcfunction(lua_, set_up_state);
    lua_pushlightuserdata(lua_, &task_);
    const int status = lua_pcall(lua_, 1, 2, 0);
    if (status == LUA_ERRMEM) throw std::bad_alloc();
    storage::invariant(status == 0, "Lua's libraries open");
  }
  ~State() { lua_close(lua_); }

  [[nodiscard]] const CompiledScript* find(const Sha& sha) const {
    const auto found = compiled_.find(sha);
    return found == compiled_.end() ? nullptr : &found->second;
  }

  [[nodiscard]] Result<const CompiledScript*> compile(std::shared_ptr<Script> script, Host& host) {
    task_ = {.script = script.get()};
    ONESEEK_TRY(perform(kCompileSlot, host));
    text_bytes_ += script->code.size() + kBytesPerCompiledScript;
    CompiledScript& compiled = compiled_[script->sha];
    if (compiled.script) luaL_unref(lua_, LUA_REGISTRYINDEX, compiled.function);
    compiled = {std::move(script), task_.function};
    return &compiled;
  }

  [[nodiscard]] Result<> run(const CompiledScript& compiled, Words keys, Words arguments,
                             Host& host, Reply& reply) {
    task_ = {compiled.script.get(), compiled.function, keys, arguments, &reply};
    return perform(kRunSlot, host);
  }

  [[nodiscard]] bool worn_out() const {
    return run_.has_refused() || run_.used_bytes() + text_bytes_ > kMaxRestingBytes;
  }

 private:
  [[nodiscard]] Result<> perform(int slot, Host& host) {
    run_.begin(host);
    lua_pushvalue(lua_, slot);
    if (lua_pcall(lua_, 0, 0, 0) != 0) {
      lua_pop(lua_, 1);
      run_.stop({ErrorCode::limit_exceeded, "the script passed a limit of Lua, and was undone"});
    }
    run_.command_reply.trim();
    ONESEEK_TRY(run_.finish());
    if (task_.refusal) return fail(*std::exchange(task_.refusal, std::nullopt));
    return {};
  }

  Run run_;
  Task task_;
  lua_State* lua_;
  std::unordered_map<Sha, CompiledScript, Sha::Hash> compiled_;
  size_t text_bytes_ = 0;
};

Interpreter::Interpreter() = default;
Interpreter::~Interpreter() = default;

Interpreter& Interpreter::of_this_thread() {
  thread_local Interpreter interpreter;
  return interpreter;
}

const CompiledScript* Interpreter::find(const Sha& sha) const {
  const CompiledScript* compiled = state_ ? state_->find(sha) : nullptr;
  return compiled != nullptr && compiled->script->cached ? compiled : nullptr;
}

Result<const CompiledScript*> Interpreter::compile(std::shared_ptr<Script> script, Host& host) {
  if (!state_ || state_->worn_out()) state_ = std::make_unique<State>();
  Result<const CompiledScript*> compiled = state_->compile(std::move(script), host);
  if (!compiled && state_->worn_out()) state_.reset();
  return compiled;
}

Result<> Interpreter::run(const CompiledScript& compiled, Words keys, Words arguments, Host& host,
                          Reply& reply) {
  Result<> outcome = state_->run(compiled, keys, arguments, host, reply);
  if (state_->worn_out()) state_.reset();
  return outcome;
}

}  // namespace oneseek::server::scripts
