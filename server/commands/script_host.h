#pragma once

#include <optional>
#include <string>
#include <vector>

#include "server/commands/call.h"
#include "server/scripts/host.h"

namespace oneseek::server::commands {

/// Runs the commands of one script inside the transaction of its Call.
///
/// On a network thread the script gets a small allowance and may not wait for the disk. If it needs
/// more, the request is interrupted, and so is undone and run again on a worker.
class ScriptHost final : public scripts::Host {
 public:
  /// `declared_keys` have been loaded from the disk already.
  ScriptHost(Call& call, Words declared_keys);
  /// Takes back the script's SELECT.
  ~ScriptHost() override;

  void forbid_writes() { may_write_ = false; }
  /// What the request makes of the script's outcome. Writes its log lines unless it will run again.
  [[nodiscard]] Result<> conclude(Result<> outcome) const;

  [[nodiscard]] scripts::Allowance allowance() const noexcept override;
  [[nodiscard]] Result<> may_go_on() const noexcept override;
  [[nodiscard]] Result<> run(Words words, Reply& reply) noexcept override;
  [[nodiscard]] bool has_command(Words words) const noexcept override;
  void log(scripts::LogLevel level, std::string_view text) noexcept override;

 private:
  struct LogLine {
    scripts::LogLevel level;
    std::string text;
  };

  /// Null if the script may give this command, and otherwise why not.
  [[nodiscard]] const char* objection_to(const Command* command, Words words) const;
  [[nodiscard]] bool can_run_here(const Request& request) const;
  /// Has the request run again on a worker. If it is on one already, it then gets the Status.
  [[nodiscard]] Result<> interrupt() const;

  Call& call_;
  const Words declared_keys_;
  const storage::Database database_;
  bool may_write_ = true;
  std::optional<scripts::KillSwitch::Listener> kill_listener_;
  std::vector<LogLine> log_lines_;
};

}  // namespace oneseek::server::commands
