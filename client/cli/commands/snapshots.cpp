#include <fmt/chrono.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <functional>

#include "client/cli/command_table.h"
#include "client/cli/commands/download.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// A command that takes only a snapshot's name.
class NameCommand final : public ServerCommand {
 public:
  using Call = Result<> (Client::*)(std::string_view) const;
  NameCommand(const char* doing, Call call) : doing_(doing), call_(call) {}

 private:
  void declare(Arguments& arguments) override { arguments.required("NAME", name_, "The snapshot"); }
  Result<Answer> ask(const Client& client) override {
    return done(patiently(doing_, [&] { return std::invoke(call_, client, name_); }));
  }

  const char* doing_;
  Call call_;
  std::string name_;
};

class SnapshotListCommand final : public ServerCommand {
  Result<Answer> ask(const Client& client) override {
    const auto snapshots = client.list_snapshots();
    ONESEEK_TRY(snapshots);
    size_t width = 4;
    for (const SnapshotInfo& each : *snapshots) width = std::max(width, each.name.size());
    const auto print_row = [&](const auto&... cells) {
      print_line(output_is_terminal() ? fmt::format("{:<{}}  {:>12}  {:>10}  {:<20}  {}", cells...)
                                      : fmt::format("{0}\t{2}\t{3}\t{4}\t{5}", cells...));
    };
    if (output_is_terminal()) print_row("NAME", width, "KEYS", "SIZE", "SINCE", "NOTES");
    for (const SnapshotInfo& each : *snapshots) {
      const auto since = std::chrono::floor<std::chrono::seconds>(each.switched_at);
      print_row(
          escaped(each.name), width, each.keys,
          output_is_terminal() ? shown_size(each.size_bytes) : std::to_string(each.size_bytes),
          fmt::format("{:%FT%TZ}", fmt::gmtime(since.time_since_epoch().count())), notes_on(each));
    }
    return Answer::yes;
  }

  static std::string notes_on(const SnapshotInfo& snapshot) {
    std::vector<std::string> notes;
    if (snapshot.fingerprint_bits != 0) {
      notes.push_back(fmt::format("{}-bit fingerprints", snapshot.fingerprint_bits));
    }
    if (snapshot.has_previous) notes.emplace_back("can roll back");
    if (!snapshot.damage.empty()) notes.push_back("damaged: " + escaped(snapshot.damage));
    return fmt::format("{}", fmt::join(notes, "; "));
  }
};

class SnapshotPullCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.required("NAME", name_, "The snapshot");
    arguments.required("FILE", path_, "Replaced only once the download is whole and verified");
  }
  Result<Answer> ask(const Client& client) override {
    return done(download_snapshot(client, name_, path_));
  }

  std::string name_;
  std::string path_;
};

class SnapshotPushCommand final : public ServerCommand {
  void declare(Arguments& arguments) override {
    arguments.required("NAME", name_, "The name to switch, or a new one");
    arguments.required("FILE", path_, "A file from `build` or `snapshot pull`");
  }

  Result<Answer> ask(const Client& client) override {
    std::optional<Progress> progress;
    return done(client.push_snapshot(name_, path_, [&](uint64_t sent_bytes, uint64_t file_bytes) {
      if (!progress) progress.emplace("pushing", Progress::Unit::bytes, file_bytes);
      progress->update(sent_bytes);
    }));
  }

  std::string name_;
  std::string path_;
};

class SnapshotRestoreCommand final : public Command {
  void declare(Arguments& arguments) override {
    arguments.required("NAME", name_, "The snapshot");
    arguments.flag("--yes", options_.overwrite,
                   "Needed unless the store is empty: its keys will be gone");
  }

  Result<Answer> run(Target& target) override {
    if (target.database().value_or(std::nullopt)) {
      return fail(ErrorCode::invalid_argument,
                  "a restore replaces all databases, so drop --db; for one database, export it "
                  "--at the snapshot and import that");
    }
    const Result<Client*> client = target.server();
    ONESEEK_TRY(client);
    auto restored =
        patiently("restoring", [&] { return (*client)->restore_snapshot(name_, options_); });
    if (!restored && restored.error().code == ErrorCode::not_empty) {
      restored.error().message += "; pass --yes to go on";
    }
    return done(restored);
  }

  std::string name_;
  RestoreOptions options_;
};

}  // namespace

std::unique_ptr<Command> make_snapshot_create() {
  return std::make_unique<NameCommand>("creating", &Client::create_snapshot);
}

std::unique_ptr<Command> make_snapshot_delete() {
  return std::make_unique<NameCommand>("deleting", &Client::delete_snapshot);
}

std::unique_ptr<Command> make_snapshot_rollback() {
  return std::make_unique<NameCommand>("rolling back", &Client::rollback_snapshot);
}

std::unique_ptr<Command> make_snapshot_list() {
  return std::make_unique<SnapshotListCommand>();
}

std::unique_ptr<Command> make_snapshot_pull() {
  return std::make_unique<SnapshotPullCommand>();
}

std::unique_ptr<Command> make_snapshot_push() {
  return std::make_unique<SnapshotPushCommand>();
}

std::unique_ptr<Command> make_snapshot_restore() {
  return std::make_unique<SnapshotRestoreCommand>();
}

}  // namespace oneseek::cli
