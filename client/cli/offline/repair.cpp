#include "storage/check/repair.h"

#include <fmt/format.h>

#include <filesystem>
#include <fstream>

#include "client/cli/command_table.h"
#include "client/cli/io/terminal.h"
#include "client/cli/records/json_lines_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

/// The keys that repair can name, as JSON Lines with the doubt for a value. The file is made for
/// the first of them.
class DoubtList {
 public:
  explicit DoubtList(std::string path) : path_(std::move(path)) {}

  void add(const storage::DoubtfulKey& doubtful) {
    if (count_++ == 0) {
      // Made as the store's files are, so that only its owner can read the keys.
      if (storage::system_file_system().create(path_)) file_.open(path_, std::ios::binary);
    }
    std::string doubt = doubtful.doubt == storage::Doubt::lost    ? "lost"
                        : doubtful.doubt == storage::Doubt::stale ? "maybe stale"
                                                                  : "write lost";
    if (!doubtful.database) doubt += ", in an unknown database";
    std::string line;
    append_json_line(line, doubtful.key, doubt, 0, doubtful.database.value_or(0));
    file_ << line;
  }

  Result<> finish() {
    if (count_ == 0) return {};
    file_.close();
    if (!file_) return fail(ErrorCode::io, "cannot write the list of affected keys to " + path_);
    print_line(
        fmt::format("{} lists the affected keys that can be named ({})", shown(path_), count_));
    return {};
  }

 private:
  std::string path_;
  std::ofstream file_;
  uint64_t count_ = 0;
};

class RepairCommand final : public Command {
  void declare(Arguments& arguments) override {
    arguments.required("DIR", from_, "The folder of a stopped store, or a snapshot file");
    arguments.optional("-o,--output", to_, "Where the copy goes; else DIR.repaired");
  }

  [[nodiscard]] bool stands_alone() const override { return true; }

  Result<Answer> run(Target&) override {
    std::error_code ignored;
    const bool store = std::filesystem::is_directory(from_, ignored);
    ONESEEK_TRY(choose_output(store));
    DoubtList doubts(to_ + (store ? "/" : ".") + "affected-keys.jsonl");
    const storage::RepairOptions options{
        .from = from_, .to = to_, .on_doubt = [&](const storage::DoubtfulKey& doubtful) {
          doubts.add(doubtful);
        }};
    const auto report = patiently("repairing", [&] {
      return store ? storage::repair_store(options) : storage::repair_snapshot(options);
    });
    ONESEEK_TRY(report);

    for (const std::string& finding : report->findings) print_line(shown(finding));
    ONESEEK_TRY(doubts.finish());
    const std::string snapshots =
        report->snapshots == 0 ? "" : fmt::format(" and {} snapshot files", report->snapshots);
    print_line(
        fmt::format("saved {} keys{} to {}; {}", report->keys, snapshots, shown(to_),
                    report->complete ? "nothing was lost" : "data may be lost, as told above"));
    return yes_if(report->complete);
  }

  Result<> choose_output(bool store) {
    namespace fs = std::filesystem;
    std::error_code error;
    const fs::path original = fs::canonical(from_, error);
    if (error) {
      return fail(ErrorCode::not_found, fmt::format("cannot open {}: {}", from_, error.message()));
    }
    while (from_.size() > 1 && from_.ends_with('/')) from_.pop_back();
    if (to_.empty()) to_ = (from_.ends_with('.') ? original.string() : from_) + ".repaired";
    const fs::path copy = fs::weakly_canonical(fs::absolute(to_, error), error);
    if (std::ranges::mismatch(original, copy).in1 == original.end()) {
      return fail(ErrorCode::invalid_argument,
                  fmt::format("{} lies within {}, which repair leaves alone; choose another -o",
                              to_, from_));
    }
    if (!store && fs::exists(copy, error)) {
      return fail(ErrorCode::invalid_argument, to_ + " exists; remove it or choose another -o");
    }
    return {};
  }

  std::string from_;
  std::string to_;
};

}  // namespace

std::unique_ptr<Command> make_repair() {
  return std::make_unique<RepairCommand>();
}

}  // namespace oneseek::cli
