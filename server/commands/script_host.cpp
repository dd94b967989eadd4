#include "server/commands/script_host.h"

#include "server/commands/dispatch.h"
#include "server/log.h"

namespace oneseek::server::commands {
namespace {

constexpr scripts::Allowance kAllowanceInPlace{std::chrono::milliseconds(1), size_t{2} << 20};
constexpr size_t kMaxScriptMemoryBytes = size_t{256} << 20;
constexpr size_t kMaxScriptLogLines = 100;
/// More declared keys than this are not worth searching, to spare a probe of the page cache.
constexpr size_t kMaxSearchedKeys = 16;

bool is_barred_from_scripts(const Command& command) {
  if ((command.flags & (kNoScript | kNoMulti | kUnqueued)) != 0) return true;
  const std::string_view container = command.container();
  return !container.empty() && (command_named(container)->flags & kNoScript) != 0;
}

}  // namespace

ScriptHost::ScriptHost(Call& call, Words declared_keys)
    : call_(call),
      declared_keys_(declared_keys.first(std::min(declared_keys.size(), kMaxSearchedKeys))),
      database_(call.client.database) {
  if (call.on_worker) kill_listener_.emplace(call.client.services.script_kills);
}

ScriptHost::~ScriptHost() {
  if (call_.client.database != database_) call_.client.database = database_;
}

Result<> ScriptHost::conclude(Result<> outcome) const {
  if (!outcome) [[unlikely]] {
    if (call_.reader->interruption()) return outcome;
    if (!call_.on_worker && outcome.error().code == ErrorCode::limit_exceeded) return interrupt();
  }
  for (const auto& [level, text] : log_lines_) {
    using Level = scripts::LogLevel;
    (level == Level::warning ? log_warning : level == Level::notice ? log_info : log_debug)(text);
  }
  return outcome;
}

scripts::Allowance ScriptHost::allowance() const noexcept {
  if (!call_.on_worker) return kAllowanceInPlace;
  return {call_.client.services.config.script_timeout, kMaxScriptMemoryBytes};
}

Result<> ScriptHost::may_go_on() const noexcept {
  if (!call_.on_worker) return {};
  if (kill_listener_->killed()) {
    return fail(ErrorCode::unavailable, "Script killed by user with SCRIPT KILL...");
  }
  return call_.demand().check_long_work();
}

Result<> ScriptHost::run(Words words, Reply& reply) noexcept {
  const Command* const command = command_for(words).value_or(nullptr);
  if (const char* objection = objection_to(command, words)) {
    reply.error({ErrorCode::invalid_argument, objection});
    return {};
  }
  if (!can_run_here({command, words})) return interrupt();
  // Inside an EXEC that writes, a command such as PFCOUNT would otherwise take the chance.
  const Access access{call_.reader, may_write_ ? call_.transaction : nullptr, call_.status,
                      call_.on_worker};
  return run_within(call_.client, access, words, reply);
}

const char* ScriptHost::objection_to(const Command* command, Words words) const {
  if (command == nullptr) return "Unknown Redis command called from script";
  if (!command->accepts(words.size())) {
    return "Wrong number of args calling Redis command from script";
  }
  if (is_barred_from_scripts(*command)) return "This Redis command is not allowed from script";
  if ((command->flags & kWrite) != 0 && !may_write_) {
    return "Write commands are not allowed from read-only scripts.";
  }
  return nullptr;
}

bool ScriptHost::can_run_here(const Request& request) const {
  const Flags flags = request.command->flags;
  if (call_.on_worker) return (flags & kStats) == 0 || call_.status != nullptr;
  if ((flags & (kBrief | kLengthy)) != 0) return false;

  thread_local std::vector<std::string_view> keys;
  keys.clear();
  request.append_keys_read(keys);
  const storage::Database selected = call_.client.database;
  if (selected == database_) {
    std::erase_if(keys, [&](std::string_view key) {
      return std::ranges::find(declared_keys_, key) != declared_keys_.end();
    });
  }
  if (keys.empty()) return true;
  call_.reader->select(selected);
  return call_.reader->cached(keys);
}

Result<> ScriptHost::interrupt() const {
  call_.reader->hurry(0);
  return call_.reader->spend(1);
}

bool ScriptHost::has_command(Words words) const noexcept {
  return command_for(words).has_value();
}

void ScriptHost::log(scripts::LogLevel level, std::string_view text) noexcept {
  if (log_lines_.size() == kMaxScriptLogLines) return;
  log_lines_.push_back({level, "script: " + std::string(text.substr(0, kMaxExcerptBytes))});
}

}  // namespace oneseek::server::commands
