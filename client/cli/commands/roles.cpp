// Following a primary, and taking over from it.

#include <fmt/format.h>

#include <thread>

#include "client/address.h"
#include "client/cli/command_table.h"
#include "client/cli/commands/info_fields.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "client/deadline.h"
#include "storage/base/decimal.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// What INFO replication says.
class RoleReport : InfoFields {
 public:
  explicit RoleReport(const std::string& info = "") : InfoFields(info) {}

  static Result<RoleReport> ask(const Client& client) {
    const Result<Value> info = client.call({"INFO", "replication"});
    ONESEEK_TRY(info);
    return RoleReport(info->text);
  }

  /// Asks again until `is_over` accepts the report.
  static Result<RoleReport> await(const Client& client,
                                  const std::function<bool(const RoleReport&)>& is_over) {
    for (;; std::this_thread::sleep_for(std::chrono::milliseconds(20))) {
      Result<RoleReport> report = ask(client);
      if (!report || is_over(*report)) return report;
    }
  }

  [[nodiscard]] bool follows() const { return text("role") == "slave"; }
  [[nodiscard]] bool has_copy() const { return number("oneseek_has_copy") == 1; }
  [[nodiscard]] std::string state() const { return text("oneseek_link_state"); }
  [[nodiscard]] std::string error() const { return text("oneseek_link_error"); }
  [[nodiscard]] int64_t applied_offset() const { return number("slave_repl_offset"); }
  [[nodiscard]] int64_t received_offset() const { return number("slave_read_repl_offset"); }
  /// The command that gives a server this role.
  [[nodiscard]] std::vector<std::string> command() const {
    if (!follows()) return {"REPLICAOF", "NO", "ONE"};
    return {"REPLICAOF", text("master_host"), text("master_port")};
  }
  [[nodiscard]] std::string primary() const {
    return client::Address{text("master_host"), text("master_port")}.text();
  }

  void show() const {
    const auto row = [](std::string_view name, const std::string& value) {
      print_line(fmt::format("{:<10}{}", name, escaped(value)));
    };
    if (!follows()) return row("role", "primary");
    row("role", "replica of " + primary());
    row("state", state());
    if (!error().empty()) row("error", error());
    if (state() == "copying") row("dump", progress());
    row("data",
        has_copy() ? fmt::format("a copy as of offset {}", applied_offset()) : "no copy yet");
    if (state() != "following") return;
    row("lag", fmt::format("{} bytes; last heard {} s ago", received_offset() - applied_offset(),
                           std::max<int64_t>(number("master_last_io_seconds_ago"), 0)));
  }

 private:
  [[nodiscard]] std::string progress() const {
    const int64_t total_bytes = number("master_sync_total_bytes");
    const int64_t received_bytes = number("master_sync_read_bytes");
    if (received_bytes == 0) return "the primary is preparing it";
    return fmt::format("{}{} received; {} loaded, with {} keys", shown_size(received_bytes),
                       total_bytes > 0 ? " of " + shown_size(total_bytes) : "",
                       shown_size(number("oneseek_sync_loaded_bytes")),
                       number("oneseek_sync_loaded_keys"));
  }
};

Result<bool> has_any_key(const Client& client) {
  const Result<Value> setting = client.call({"CONFIG", "GET", "databases"});
  ONESEEK_TRY(setting);
  const auto databases = setting->elements.empty()
                             ? std::nullopt
                             : storage::parse_integer(setting->elements.back().text);
  for (uint32_t database = 0; database < databases.value_or(1); ++database) {
    const Result<Value> key = client.database(database).call({"RANDOMKEY"});
    ONESEEK_TRY(key);
    if (key->type != Value::Type::nil) return true;
  }
  return false;
}

Result<client::Address> parse_primary_address(const std::string& text) {
  const auto addresses = client::parse_addresses(text);
  // A port that is left out would be oneseek's own.
  if (addresses && addresses->size() == 1 && addresses->front().text() == text &&
      addresses->front().unix_path.empty()) {
    return addresses->front();
  }
  return fail(ErrorCode::invalid_argument,
              fmt::format("'{}' is not the address of a primary; write HOST:PORT, such as "
                          "10.0.0.5:6379",
                          text));
}

class ReplicateCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.optional("HOST:PORT", primary_, "The Redis or Valkey, as the server reaches it");
    arguments.flag("--yes", confirmed_, "Replace the keys that the store has");
    arguments.flag("--status", wants_status_, "Print the role, the progress and the lag");
  }

  Result<Answer> ask(const Client& client) override {
    if (wants_status_ == primary_.has_value()) {
      return fail(ErrorCode::invalid_argument, "give either HOST:PORT or --status");
    }
    Result<RoleReport> report = RoleReport::ask(client);
    ONESEEK_TRY(report);
    if (primary_) report = start(client, *primary_, *report);
    ONESEEK_TRY(report);
    report->show();
    return yes_if(primary_ || !report->follows() || report->state() == "following");
  }

  /// Waits until the primary has answered, so that a wrong address or password shows here.
  Result<RoleReport> start(const Client& client, const std::string& primary,
                           const RoleReport& before) const {
    // A Redis may wait 5 seconds for other replicas before it answers.
    constexpr std::chrono::seconds kPatience{10};
    const Result<client::Address> address = parse_primary_address(primary);
    ONESEEK_TRY(address);
    const bool unchanged =
        before.follows() && before.primary() == primary && before.state() != "stopped";
    const Result<bool> replaces_keys = confirmed_ || unchanged ? false : has_any_key(client);
    ONESEEK_TRY(replaces_keys);
    if (*replaces_keys) {
      return fail(ErrorCode::not_empty,
                  fmt::format("the store has keys, and following {} would replace them all; pass "
                              "--yes to go ahead",
                              primary));
    }
    ONESEEK_TRY(client.call({"REPLICAOF", address->host, address->port}));
    const client::Deadline deadline = client::deadline_after(kPatience);
    Result<RoleReport> after = patiently("connecting", [&] {
      return RoleReport::await(client, [&](const RoleReport& report) {
        return report.state() != "connecting" || !report.error().empty() ||
               client::Deadline::clock::now() >= deadline;
      });
    });
    if (!after || after->error().empty()) return after;
    // A mistake must not leave a store read-only, or cut off from a primary that works.
    const bool goes_back =
        before.follows() ? !unchanged && before.state() == "following" : !after->has_copy();
    if (goes_back) ONESEEK_TRY(client.call(before.command()));
    return fail(ErrorCode::unavailable,
                fmt::format("cannot follow {}: {}{}", primary, after->error(),
                            goes_back ? " (the server keeps its earlier role)" : ""));
  }

  std::optional<std::string> primary_;
  bool confirmed_ = false;
  bool wants_status_ = false;
};

class PromoteCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.flag("--yes", confirmed_, "Take over at once, even without all the primary's data");
  }

  Result<Answer> ask(const Client& client) override {
    Result<RoleReport> report = RoleReport::ask(client);
    ONESEEK_TRY(report);
    if (!confirmed_) {
      const int64_t received_offset = report->received_offset();
      report = patiently("applying what has been received", [&] {
        return RoleReport::await(client, [&](const RoleReport& now) {
          return now.state() != "following" || now.applied_offset() >= received_offset;
        });
      });
      ONESEEK_TRY(report);
      if (report->follows()) ONESEEK_TRY(check_whole(*report));
    }
    if (!report->follows()) {
      tell("note: the server follows no primary, and takes writes already");
      return Answer::yes;
    }
    ONESEEK_TRY(client.call({"REPLICAOF", "NO", "ONE"}));
    if (report->state() != "following" && report->has_copy()) {
      tell(fmt::format("note: the link to {} was down, so its writes after offset {} are missing",
                       report->primary(), report->applied_offset()));
    }
    return Answer::yes;
  }

  static Result<> check_whole(const RoleReport& report) {
    if (report.state() == "stopped") {
      return fail(ErrorCode::unavailable,
                  fmt::format("the server has stopped following {}: {}; pass --yes to take over "
                              "without the rest",
                              report.primary(), report.error()));
    }
    if (report.has_copy() && report.state() != "copying") return {};
    return fail(
        ErrorCode::unavailable,
        fmt::format("the data of {} has not been copied yet; wait for `oneseek replicate "
                    "--status`, or pass --yes to give the copy up and keep the earlier data",
                    report.primary()));
  }

  bool confirmed_ = false;
};

}  // namespace

std::unique_ptr<Command> make_replicate() {
  return std::make_unique<ReplicateCommand>();
}

std::unique_ptr<Command> make_promote() {
  return std::make_unique<PromoteCommand>();
}

}  // namespace oneseek::cli
