// Following a primary, and taking over from it.

#include <fmt/format.h>

#include "client/address.h"
#include "client/cli/command_table.h"
#include "client/cli/commands/role_report.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "client/deadline.h"
#include "storage/base/decimal.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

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
    arguments.optional("HOST:PORT", primary_,
                       "The Redis port of a oneseek, Redis or Valkey, as the server reaches it");
    arguments.flag("--yes", confirmed_, "Replace the keys that the store has");
    arguments.flag("--status", wants_status_,
                   "Print the role, the replicas, the progress and the lag");
  }

  Result<Answer> ask(const Client& client) override {
    if (wants_status_ == primary_.has_value()) {
      return fail(ErrorCode::invalid_argument, "give either HOST:PORT or --status");
    }
    Result<RoleReport> report = RoleReport::ask(client);
    ONESEEK_TRY(report);
    if (primary_) report = start(client, *primary_, *report);
    ONESEEK_TRY(report);
    for (const std::string& line : report->lines()) print_line(line);
    return yes_if(primary_ || report->is_sound());
  }

  /// Waits until the primary has answered, so that a wrong address or password shows here.
  Result<RoleReport> start(const Client& client, const std::string& primary,
                           const RoleReport& before) const {
    // A Redis may wait 5 seconds for other replicas before it answers.
    constexpr std::chrono::seconds kPatience{10};
    const Result<client::Address> address = parse_primary_address(primary);
    ONESEEK_TRY(address);
    const bool unchanged = before.follows() && before.primary() == primary &&
                           before.state() != "stopped" && before.state() != "refusing";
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
    if (report->state() == "refusing") {
      tell(fmt::format(
          "note: {} has other data, and is still a primary; make it a replica of this server",
          report->primary()));
    } else if (report->state() != "following" && report->has_copy()) {
      tell(fmt::format(
          "note: the link to {} was down, so any writes that it took after offset {} are missing",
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
