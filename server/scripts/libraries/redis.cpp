#include <charconv>
#include <cmath>

#include "server/scripts/libraries/libraries.h"
#include "server/scripts/libraries/output.h"
#include "server/scripts/run.h"
#include "server/scripts/script.h"

namespace oneseek::server::scripts {
namespace redis_library {
namespace {

constexpr size_t kStepsPerCommand = Meter::kStepsPerLook / 4;
constexpr int kAllReplication = 3;

/// Pushes `{err = "ERR text"}`.
int return_error(lua_State* lua, const char* text) {
  lua_pushfstring(lua, "ERR %s", text);
  wrap_in_table(lua, "err");
  return 1;
}

[[noreturn]] void raise_error(lua_State* lua, const char* text) {
  return_error(lua, text);
  raise_top(lua);
}

/// As `%.17g` prints it, which loses nothing. Lua's own conversion keeps 14 digits.
std::string_view number_as_word(double number, std::array<char, 32>& buffer) {
  char* const end = buffer.data() + buffer.size();
  const int64_t whole = truncated(number);
  const bool is_plain =
      static_cast<double>(whole) == number && whole != 0 && std::abs(number) < 1e17;
  const auto printed =
      is_plain ? std::to_chars(buffer.data(), end, whole)
               : std::to_chars(buffer.data(), end, number, std::chars_format::general, 17);
  return {buffer.data(), printed.ptr};
}

/// Makes the Run's words of the arguments. Null, or else what is wrong with them.
const char* collect_words(lua_State* lua, Run& run) {
  const size_t count = lua_gettop(lua);
  if (count == 0) return "Please specify at least one argument for this redis lib call";
  run.command_words.clear();
  if (run.number_texts.size() < count) run.number_texts.resize(count);
  for (size_t at = 0; at < count; ++at) {
    const int index = static_cast<int>(at + 1);
    const int type = lua_type(lua, index);
    if (type != LUA_TSTRING && type != LUA_TNUMBER) {
      return "Lua redis lib command arguments must be strings or integers";
    }
    run.command_words.push_back(
        type == LUA_TSTRING ? string_at(lua, index)
                            : number_as_word(lua_tonumber(lua, index), run.number_texts[at]));
  }
  return nullptr;
}

/// It does not call Lua, so no error unwinds through the command.
void record_command(Run& run) {
  run.command_reply.start(run.free_bytes());
  if (const Result<> outcome = run.host().run(run.command_words, run.command_reply); !outcome) {
    run.stop(outcome.error());
  } else if (run.command_reply.overflowed()) {
    run.stop_for_memory();
  }
}

/// Pushes the command's reply, and returns whether that is an error.
bool push_reply(lua_State* lua) {
  Run& run = Run::of(lua);
  run.spend(lua, kStepsPerCommand);
  if (const char* problem = collect_words(lua, run)) return return_error(lua, problem) != 0;
  if (!run.stopped()) record_command(run);
  run.check(lua);
  run.command_reply.push_to(lua);
  return run.command_reply.is_error();
}

int call(lua_State* lua) {
  if (push_reply(lua)) raise_top(lua);
  return 1;
}

int pcall(lua_State* lua) {
  push_reply(lua);
  return 1;
}

int acl_check_cmd(lua_State* lua) {
  Run& run = Run::of(lua);
  if (const char* problem = collect_words(lua, run)) raise_error(lua, problem);
  if (!run.host().has_command(run.command_words)) {
    raise_error(lua, "Invalid command passed to redis.acl_check_cmd()");
  }
  lua_pushboolean(lua, 1);
  return 1;
}

bool has_one_string(lua_State* lua) {
  return lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING;
}

int status_reply(lua_State* lua) {
  if (!has_one_string(lua)) return return_error(lua, "wrong number or type of arguments");
  wrap_in_table(lua, "ok");
  return 1;
}

/// The first word is the error's code. A single word gets ERR before it.
int error_reply(lua_State* lua) {
  if (!has_one_string(lua)) return return_error(lua, "wrong number or type of arguments");
  std::string_view text = up_to_nul(string_at(lua, 1));
  if (text.starts_with('-')) text.remove_prefix(1);
  const size_t space = text.find(' ');
  const bool has_code = space != std::string_view::npos;
  std::string_view message = has_code ? text.substr(space + 1) : text;
  message.remove_prefix(std::min(message.find_first_not_of("\r\n"), message.size()));
  push_string(lua, has_code ? text.substr(0, space + 1) : "ERR ");
  push_string(lua, message.substr(0, message.find_last_not_of("\r\n") + 1));
  lua_concat(lua, 2);
  wrap_in_table(lua, "err");
  return 1;
}

int sha1hex(lua_State* lua) {
  if (lua_gettop(lua) != 1) raise_error(lua, "wrong number of arguments");
  push_string(lua, Sha::of(string_at(lua, 1)).text());
  return 1;
}

int log(lua_State* lua) {
  const int arguments = lua_gettop(lua);
  if (arguments < 2) raise_error(lua, "redis.log() requires two arguments or more.");
  if (lua_isnumber(lua, 1) == 0) raise_error(lua, "First argument must be a number (log level).");
  const int64_t level = truncated(lua_tonumber(lua, 1));
  if (level < 0 || level > static_cast<int>(LogLevel::warning)) {
    raise_error(lua, "Invalid debug level.");
  }
  Output line(lua);
  for (int index = 2; index <= arguments; ++index) {
    if (lua_isstring(lua, index) == 0) continue;
    if (index > 2) line.append(' ');
    line.append(string_at(lua, index));
  }
  Run::of(lua).host().log(static_cast<LogLevel>(level), line.bytes());
  return 0;
}

int setresp(lua_State* lua) {
  if (lua_gettop(lua) != 1) raise_error(lua, "redis.setresp() requires one argument.");
  const int64_t version = truncated(lua_tonumber(lua, 1));
  if (version != 2 && version != 3) raise_error(lua, "RESP version must be 2 or 3.");
  Run::of(lua).command_reply.switch_to(static_cast<commands::Dialect>(version));
  return 0;
}

/// Every write is logged, whatever a script asks.
int set_repl(lua_State* lua) {
  if (lua_gettop(lua) != 1) raise_error(lua, "redis.set_repl() requires two arguments.");
  if ((truncated(lua_tonumber(lua, 1)) & ~kAllReplication) != 0) {
    raise_error(lua,
                "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
  }
  return 0;
}

template <bool kTruth>
int return_boolean(lua_State* lua) {
  lua_pushboolean(lua, kTruth ? 1 : 0);
  return 1;
}

constexpr std::pair<const char*, int> kConstants[] = {
    {"LOG_DEBUG", 0},
    {"LOG_VERBOSE", 1},
    {"LOG_NOTICE", 2},
    {"LOG_WARNING", 3},
    {"REPL_NONE", 0},
    {"REPL_AOF", 1},
    {"REPL_SLAVE", 2},
    {"REPL_REPLICA", 2},
    {"REPL_ALL", kAllReplication},
    {"REDIS_VERSION_NUM", commands::kRedisVersionNumber}};

}  // namespace
}  // namespace redis_library

void push_redis_library(lua_State* lua) {
  namespace redis = redis_library;
  lua_newtable(lua);
  set_functions(lua, {{"acl_check_cmd", redis::acl_check_cmd},
                      {"call", redis::call},
                      {"error_reply", redis::error_reply},
                      {"log", redis::log},
                      {"pcall", redis::pcall},
                      {"replicate_commands", redis::return_boolean<true>},
                      {"set_repl", redis::set_repl},
                      {"setresp", redis::setresp},
                      {"sha1hex", redis::sha1hex},
                      {"status_reply", redis::status_reply},
                      // What these do in Redis while no debugger is attached.
                      {"breakpoint", redis::return_boolean<false>},
                      {"debug", [](lua_State* /*lua*/) { return 0; }}});
  for (const auto& [name, number] : redis::kConstants) {
    lua_pushinteger(lua, number);
    lua_setfield(lua, -2, name);
  }
  push_string(lua, commands::kRedisVersion);
  lua_setfield(lua, -2, "REDIS_VERSION");
}

}  // namespace oneseek::server::scripts
