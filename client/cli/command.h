#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "oneseek/result.h"

namespace CLI {
class App;
}

namespace oneseek::cli {

class Target;

/// The exit code, as grep's. An error is 2.
enum class Answer { yes = 0, no = 1 };

[[nodiscard]] inline Answer yes_if(bool holds) {
  return holds ? Answer::yes : Answer::no;
}

/// Yes, unless it is an error.
[[nodiscard]] inline Result<Answer> done(const Result<>& outcome) {
  return outcome.map([] { return Answer::yes; });
}

/// Binds a command's arguments to its variables, so that only this class needs CLI11. A name is
/// "FILE" for a positional argument, and "--format" or "-o,--output" for an option.
class Arguments {
 public:
  explicit Arguments(CLI::App& app) : app_(app) {}

  void required(const std::string& name, std::string& text, const std::string& help);
  /// One or more.
  void required(const std::string& name, std::vector<std::string>& texts, const std::string& help);
  /// Any number.
  void optional(const std::string& name, std::vector<std::string>& texts, const std::string& help);
  void optional(const std::string& name, std::optional<std::string>& text, const std::string& help);
  /// What the variable holds now is the default, and the help shows it; so too for the next two.
  void optional(const std::string& name, std::string& text, const std::string& help);
  void optional(const std::string& name, uint64_t& number, const std::string& help);
  void optional(const std::string& name, double& number, const std::string& help);
  void flag(const std::string& name, bool& given, const std::string& help);

 private:
  CLI::App& app_;
};

/// One run of one command. A new one needs a factory, and a row in command_table.cpp.
class Command {
 public:
  virtual ~Command() = default;

  virtual void declare(Arguments& /*arguments*/) {}
  /// Results go to standard output through io/terminal.h. The caller prints an error. `target`
  /// connects only when it is used, so an offline command ignores it.
  [[nodiscard]] virtual Result<Answer> run(Target& target) = 0;
  /// Whether it uses none of the target's connections. The prompt then runs it in a process of its
  /// own, which Ctrl-C simply ends. Any other command stops through io/interrupt.h.
  [[nodiscard]] virtual bool stands_alone() const { return false; }
};

}  // namespace oneseek::cli
