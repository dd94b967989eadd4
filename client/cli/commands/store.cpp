#include <fmt/format.h>
#include <fmt/ranges.h>

#include <thread>

#include "client/cli/arguments/quantities.h"
#include "client/cli/command_table.h"
#include "client/cli/commands/overview.h"
#include "client/cli/io/interrupt.h"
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
      ONESEEK_TRY(check_interrupt());
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
    }
  }

  std::string wait_ = "0s";
};

class StatsCommand final : public Command {
  using Numbers = std::map<std::string, uint64_t>;

  void declare(Arguments& arguments) override {
    arguments.flag("--json", as_json_, "Print all the figures as one JSON object");
  }

  Result<Answer> run(Target& target) override {
    const auto numbers = target.source().and_then([](Source* source) { return source->stats(); });
    ONESEEK_TRY(numbers);
    if (as_json_) {
      print(json_of(*numbers));
      return Answer::yes;
    }
    const storage::Stats stats = stats_of(*numbers);
    print(output_is_terminal() ? overview_of(stats, info_of(target)) : list_of(stats, *numbers));
    const std::string theory = storage::format_theory(storage::theory_rows(stats));
    if (!theory.empty()) print("\n" + theory);
    if (output_is_terminal()) print("\n`stats --json` has all the figures.\n");
    return Answer::yes;
  }

  static std::string info_of(Target& target) {
    const auto ask = [](const Client* client) { return client->call({"INFO"}); };
    return target.server().and_then(ask).value_or(Value()).text;
  }

  static storage::Stats stats_of(const Numbers& numbers) {
    storage::Stats stats;
    for (const storage::Database database : storage::databases_named_in(numbers)) {
      stats.databases.push_back({database});
    }
    storage::for_each_stat(stats, [&](const std::string& name, uint64_t& field) {
      if (const auto found = numbers.find(name); found != numbers.end()) field = found->second;
    });
    return stats;
  }

  static std::string json_of(const Numbers& numbers) {
    std::vector<std::string> members;
    for (const auto& [name, value] : numbers) {
      members.push_back(fmt::format("\"{}\":{}", escaped(name), value));
    }
    return fmt::format("{{{}}}\n", fmt::join(members, ","));
  }

  /// The engine's figures in their own order, then any others.
  static std::string list_of(const storage::Stats& stats, Numbers numbers) {
    std::string text;
    const auto add = [&](const std::string& name, uint64_t value) {
      const bool large_size = name.find("bytes") != std::string::npos && value >= 1024;
      text += fmt::format("{:<24}{:>14}{}\n", escaped(name), value,
                          large_size ? "  " + shown_size(value) : "");
    };
    storage::for_each_stat(stats, [&](const std::string& name, uint64_t value) {
      // The theory shows the chains.
      if (numbers.erase(name) == 1 && !name.starts_with("chains_of_length_")) add(name, value);
    });
    for (const auto& [name, value] : numbers) add(name, value);
    return text;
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
