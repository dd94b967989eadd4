#pragma once

#include <functional>
#include <string>
#include <vector>

#include "client/cli/commands/info_fields.h"
#include "oneseek/client.h"

namespace oneseek::cli {

/// What INFO replication says.
class RoleReport : InfoFields {
 public:
  explicit RoleReport(const std::string& info = "") : InfoFields(info) {}

  [[nodiscard]] static Result<RoleReport> ask(const Client& client);
  /// Asks again until `is_over` accepts the report.
  [[nodiscard]] static Result<RoleReport> await(
      const Client& client, const std::function<bool(const RoleReport&)>& is_over);

  [[nodiscard]] bool follows() const { return text("role") == "slave"; }
  [[nodiscard]] bool has_copy() const { return number("oneseek_has_copy") == 1; }
  [[nodiscard]] std::string state() const { return text("oneseek_link_state"); }
  [[nodiscard]] std::string error() const { return text("oneseek_link_error"); }
  [[nodiscard]] int64_t applied_offset() const { return number("slave_repl_offset"); }
  [[nodiscard]] int64_t received_offset() const { return number("slave_read_repl_offset"); }
  /// A replica follows its primary; a primary has the replicas that its writes need.
  [[nodiscard]] bool is_sound() const;
  /// The command that gives a server this role.
  [[nodiscard]] std::vector<std::string> command() const;
  [[nodiscard]] std::string primary() const;

  /// For people to read.
  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  [[nodiscard]] std::vector<std::string> lines_of_primary() const;
  [[nodiscard]] std::string progress() const;
};

}  // namespace oneseek::cli
