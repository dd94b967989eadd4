#include <fmt/format.h>

#include <chrono>
#include <cmath>

#include "client/cli/command_table.h"
#include "client/cli/io/terminal.h"
#include "storage/format/bytes.h"
#include "storage/snapshot/snapshot.h"
#include "storage/system/invariant.h"
#include "storage/system/random.h"
#include "storage/theory.h"

namespace oneseek::cli {
namespace {

struct StrangerTrial {
  uint64_t asked = 0;
  uint64_t passed = 0;
};

/// Looks up random keys of 128 bits, which no file holds, in the largest database. A cold disk gets
/// fewer of them.
Result<StrangerTrial> ask_for_strangers(const storage::Snapshot& snapshot) {
  constexpr uint64_t kMostStrangers = 200000;
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
  storage::SeededRandom random(storage::system_random().next());
  storage::Reader reader = snapshot.read();
  for (const storage::Database database : reader.databases()) {
    if (snapshot.keys(database) > snapshot.keys(reader.database())) reader.select(database);
  }
  StrangerTrial trial;
  do {
    const std::array key = {random.next(), random.next()};
    const Result<bool> found = reader.contains(storage::bytes_of(&key));
    ONESEEK_TRY(found);
    if (*found) ++trial.passed;
  } while (++trial.asked < kMostStrangers && std::chrono::steady_clock::now() < deadline);
  return trial;
}

class InspectCommand final : public Command {
  void declare(Arguments& arguments) override {
    arguments.required("FILE", path_, "A snapshot file");
  }

  [[nodiscard]] bool stands_alone() const override { return true; }

  Result<Answer> run(Target&) override {
    const auto opened = storage::Snapshot::open(path_);
    ONESEEK_TRY(opened);
    const storage::Snapshot& snapshot = **opened;
    // For a table, the trial is what fills the filter's counters in `stats`.
    const Result<StrangerTrial> trial = ask_for_strangers(snapshot);
    ONESEEK_TRY(trial);
    keys_ = snapshot.keys();
    const std::optional<unsigned> bits = snapshot.fingerprint_bits();
    show("kind", bits ? fmt::format("fingerprints of {} bits", *bits) : "keys and values");
    show("keys", std::to_string(keys_));
    for (const storage::Database database : snapshot.read().databases()) {
      if (snapshot.keys(0) == keys_) break;
      show(fmt::format("in database {}", database), std::to_string(snapshot.keys(database)));
    }
    show("file",
         fmt::format("{} bytes ({})", snapshot.size_bytes(), shown_size(snapshot.size_bytes())));
    const auto rows =
        bits ? fingerprint_rows(snapshot, *bits, *trial) : describe_table(snapshot.stats());
    if (!rows.empty()) print("\n" + storage::format_theory(rows));
    return Answer::yes;
  }

  [[nodiscard]] std::vector<storage::TheoryRow> describe_table(const storage::Stats& stats) const {
    const storage::TableStats& table = stats.tables;
    if (keys_ == 0) return {};
    show("keys that expire", std::to_string(table.expiring_records));
    if (stats.page_records > 0) show("collection pages", std::to_string(stats.page_records));
    const auto per_record = [&](uint64_t size_bytes) {
      return fmt::format("{:.2f} bytes a key{}",
                         static_cast<double>(size_bytes) / static_cast<double>(table.records),
                         stats.page_records > 0 ? " or page" : "");
    };
    show("raw data", fmt::format("{} bytes", table.raw_bytes));
    show("overhead", per_record(table.file_bytes - table.raw_bytes));
    show("index in memory",
         fmt::format("{} ({})", shown_size(table.index_bytes), per_record(table.index_bytes)));
    show("FKS", fmt::format("{} blocks, {} buckets", table.blocks, table.buckets));
    return storage::theory_rows(stats);
  }

  [[nodiscard]] std::vector<storage::TheoryRow> fingerprint_rows(const storage::Snapshot& snapshot,
                                                                 unsigned bits,
                                                                 const StrangerTrial& trial) const {
    if (keys_ == 0) return {};
    const double rate = -std::expm1(-std::exp2(-static_cast<double>(bits)));
    const double observed = static_cast<double>(trial.passed) / static_cast<double>(trial.asked);
    return {{"bits a key", fmt::format("{:.2f}", per_key(8 * snapshot.size_bytes())),
             fmt::format("at least {}; Elias-Fano takes {}", bits, bits + 2)},
            {"false-positive rate", fmt::format("{:.3f}% of {}", 100 * observed, trial.asked),
             fmt::format("{:.3g}%, 1 in {:.0f}", 100 * rate, std::floor(1 / rate))}};
  }

  static void show(std::string_view name, std::string_view text) {
    print_line(fmt::format("{:<18}{}", name, text));
  }

  [[nodiscard]] double per_key(uint64_t amount) const {
    return static_cast<double>(amount) / static_cast<double>(keys_);
  }

  std::string path_;
  uint64_t keys_ = 0;
};

}  // namespace

std::unique_ptr<Command> make_inspect() {
  return std::make_unique<InspectCommand>();
}

}  // namespace oneseek::cli
