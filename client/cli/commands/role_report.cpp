#include "client/cli/commands/role_report.h"

#include <fmt/format.h>

#include <algorithm>
#include <thread>

#include "client/address.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/text.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

std::string role_row(std::string_view name, const std::string& value) {
  return fmt::format("{:<10}{}", name, escaped(value));
}

/// `listed` is what follows "slaveN:", as in "ip=10.0.0.2,port=6379,state=online,…".
std::string describe_replica(std::string listed) {
  std::ranges::replace(listed, ',', '\n');
  std::ranges::replace(listed, '=', ':');
  const InfoFields replica(listed);
  const std::string address = client::Address{replica.text("ip"), replica.text("port")}.text();
  if (replica.text("state") != "online") return address + " copying";
  return fmt::format("{} following; lag {}; last heard {} s ago", address,
                     counted(replica.number("lag_records"), "record"), replica.number("lag"));
}

}  // namespace

Result<RoleReport> RoleReport::ask(const Client& client) {
  const Result<Value> info = client.call({"INFO", "replication"});
  ONESEEK_TRY(info);
  return RoleReport(info->text);
}

Result<RoleReport> RoleReport::await(const Client& client,
                                     const std::function<bool(const RoleReport&)>& is_over) {
  for (;; std::this_thread::sleep_for(std::chrono::milliseconds(20))) {
    Result<RoleReport> report = ask(client);
    if (!report || is_over(*report)) return report;
  }
}

bool RoleReport::is_sound() const {
  if (follows()) return state() == "following";
  return number("min_slaves_good_slaves") >= number("oneseek_min_replicas");
}

std::vector<std::string> RoleReport::command() const {
  if (!follows()) return {"REPLICAOF", "NO", "ONE"};
  return {"REPLICAOF", text("master_host"), text("master_port")};
}

std::string RoleReport::primary() const {
  return client::Address{text("master_host"), text("master_port")}.text();
}

std::vector<std::string> RoleReport::lines() const {
  if (!follows()) return lines_of_primary();
  std::vector<std::string> rows{role_row("role", "replica of " + primary()),
                                role_row("state", state())};
  if (!error().empty()) rows.push_back(role_row("error", error()));
  if (state() == "copying") rows.push_back(role_row("copy", progress()));
  rows.push_back(role_row("data", has_copy()
                                      ? fmt::format("a copy as of offset {}", applied_offset())
                                      : "no copy yet"));
  if (state() != "following") return rows;
  const std::string lag = counted(std::max<int64_t>(received_offset() - applied_offset(), 0),
                                  text("oneseek_offset_unit") == "records" ? "record" : "byte");
  rows.push_back(
      role_row("lag", fmt::format("{}; last heard {} s ago", lag,
                                  std::max<int64_t>(number("master_last_io_seconds_ago"), 0))));
  return rows;
}

std::vector<std::string> RoleReport::lines_of_primary() const {
  std::vector<std::string> rows{role_row("role", "primary")};
  if (const int64_t needed = number("oneseek_min_replicas"); needed > 0) {
    rows.push_back(role_row("writes", fmt::format("{}; replicas in step: {}, needed: {}",
                                                  is_sound() ? "accepted" : "refused",
                                                  number("min_slaves_good_slaves"), needed)));
  }
  for (int64_t index = 0; index < number("connected_slaves"); ++index) {
    const std::string listed = text(fmt::format("slave{}", index));
    if (listed.empty()) break;
    rows.push_back(role_row("replica", describe_replica(listed)));
  }
  return rows;
}

std::string RoleReport::progress() const {
  const int64_t total_bytes = number("master_sync_total_bytes");
  const int64_t received_bytes = number("master_sync_read_bytes");
  if (received_bytes == 0) return "the primary is preparing it";
  std::string received = fmt::format("{}{} received", shown_size(received_bytes),
                                     total_bytes > 0 ? " of " + shown_size(total_bytes) : "");
  // Only a dump is loaded. The tables of a oneseek are used as they come.
  const int64_t loaded_keys = number("oneseek_sync_loaded_keys");
  if (loaded_keys == 0) return received;
  return fmt::format("{}; {} loaded, with {} keys", received,
                     shown_size(number("oneseek_sync_loaded_bytes")), loaded_keys);
}

}  // namespace oneseek::cli
