#include <fmt/format.h>
#include <fmt/ranges.h>

#include <thread>

#include "client/cli/arguments/quantities.h"
#include "client/cli/command_table.h"
#include "client/cli/io/terminal.h"
#include "client/cli/target/target.h"
#include "client/deadline.h"
#include "storage/base/named_stats.h"
#include "storage/system/invariant.h"
#include "storage/theory.h"

namespace oneseek::cli {
namespace {

class PingCommand final : public Command {
  void declare(Arguments& arguments) override {
    arguments.optional("--wait", wait_, "Keep trying for this long, as for a server that starts");
  }

  Result<Answer> run(Target& target) override {
    const auto wait = parse_duration(wait_);
    ONESEEK_TRY(wait);
    const auto deadline = client::deadline_after(*wait);
    for (;;) {
      const auto answered = target.source().and_then([](Source* source) { return source->ping(); });
      if (answered || answered.error().code != ErrorCode::unavailable || wait->count() == 0 ||
          client::Deadline::clock::now() >= deadline) {
        return done(answered);
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }

  std::string wait_ = "0s";
};

class StatsCommand final : public ReadCommand {
  using Numbers = std::map<std::string, uint64_t>;

  void declare(Arguments& arguments) override {
    arguments.flag("--json", as_json_, "Print one JSON object of numbers");
  }

  Result<Answer> read(Source& source) override {
    const auto numbers = source.stats();
    ONESEEK_TRY(numbers);
    print(as_json_ ? json_of(*numbers) : text_of(*numbers));
    return Answer::yes;
  }

  static std::string json_of(const Numbers& numbers) {
    std::vector<std::string> members;
    for (const auto& [name, value] : numbers) {
      members.push_back(fmt::format("\"{}\":{}", escaped(name), value));
    }
    return fmt::format("{{{}}}\n", fmt::join(members, ","));
  }

  /// The engine's figures in their own order, then any others, then the theory.
  static std::string text_of(Numbers numbers) {
    std::string text;
    const auto add = [&](const std::string& name, uint64_t value) {
      const bool large_size = name.find("bytes") != std::string::npos && value >= 1024;
      text += fmt::format("{:<24}{:>14}{}\n", escaped(name), value,
                          large_size ? "  " + shown_size(value) : "");
    };
    storage::Stats stats;
    for (const storage::Database database : storage::databases_named_in(numbers)) {
      stats.databases.push_back({database});
    }
    storage::for_each_stat(stats, [&](const std::string& name, uint64_t& field) {
      const auto entry = numbers.extract(name);
      if (entry.empty()) return;
      field = entry.mapped();
      if (!name.starts_with("chains_of_length_")) add(name, field);  // The theory shows these.
    });
    for (const auto& [name, value] : numbers) add(name, value);
    const std::string theory = storage::format_theory(storage::theory_rows(stats));
    return theory.empty() ? text : text + "\n" + theory;
  }

  bool as_json_ = false;
};

class CompactCommand final : public ServerCommand {
  Result<Answer> ask(const Client& client) override {
    return done(patiently("compacting", [&] { return client.compact(); }));
  }
};

}  // namespace

std::unique_ptr<Command> make_ping() {
  return std::make_unique<PingCommand>();
}

std::unique_ptr<Command> make_stats() {
  return std::make_unique<StatsCommand>();
}

std::unique_ptr<Command> make_compact() {
  return std::make_unique<CompactCommand>();
}

}  // namespace oneseek::cli
