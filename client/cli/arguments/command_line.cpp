#include "client/cli/arguments/command_line.h"

#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <algorithm>

#include "client/cli/arguments/habits.h"
#include "client/cli/arguments/quantities.h"
#include "client/cli/io/terminal.h"
#include "client/cli/prompt/prompt.h"

namespace oneseek::cli {
namespace {

using Words = std::vector<std::string>;

/// CLI11 gives meanings to words such as `[a,b]`, `{}`, `++` and the empty one, which here are keys
/// and values like any other. So it sees each word that is no option behind this mark.
constexpr char kLiteralMark = '\x01';

bool is_option(const std::string& word) {
  return word.size() > 1 && word[0] == '-' && std::isdigit(static_cast<uint8_t>(word[1])) == 0;
}

bool takes_value(const CLI::Option& option) {
  return option.get_items_expected_min() > 0;
}

/// Throws as CLI11 does.
Words marked(const CLI::App& app, const Words& words) {
  Words out;
  bool options_ended = false;
  for (const std::string& word : words) {
    const size_t equals = word.starts_with("--") ? word.find('=') : std::string::npos;
    if (options_ended || !is_option(word)) {
      out.push_back(kLiteralMark + word);
    } else if (word == "--") {
      options_ended = true;
    } else {
      out.push_back(word.substr(0, equals));
      if (equals == std::string::npos) continue;
      // After a flag, the value would be taken for the command's next key or value.
      const CLI::Option* option = app.get_option_no_throw(out.back());
      if (option != nullptr && !takes_value(*option)) {
        throw CLI::ArgumentMismatch(out.back() + " takes no value");
      }
      out.push_back(kLiteralMark + word.substr(equals + 1));
    }
  }
  std::reverse(out.begin(), out.end());  // CLI11 takes them from the back.
  return out;
}

std::string unmarked(const std::string& word) {
  return word.substr(word.starts_with(kLiteralMark) ? 1 : 0);
}

template <typename Store>
CLI::Option* bind_word(CLI::App& app, const std::string& name, const std::string& help,
                       const Store& store) {
  CLI::Option* option = app.add_option(name, CLI::callback_t([store](const CLI::results_t& words) {
                                         store(unmarked(words.back()));
                                         return true;
                                       }),
                                       help);
  return name.starts_with('-') ? option->type_name("TEXT") : option;
}

CLI::Option* bind_words(CLI::App& app, const std::string& name, const std::string& help,
                        Words& texts) {
  const CLI::callback_t store = [&texts](const CLI::results_t& words) {
    std::ranges::transform(words, std::back_inserter(texts), unmarked);
    return true;
  };
  return app.add_option(name, store, help)->expected(1, -1)->allow_extra_args();
}

template <typename Number>
void bind_number(CLI::App& app, const std::string& name, Number& number, const std::string& help) {
  const auto store = [&number, name](const std::string& word) {
    const auto parsed = parse_number<Number>(word);
    const char* wanted = std::is_integral_v<Number> ? "a whole number" : "a number";
    if (!parsed) throw CLI::ValidationError(name, fmt::format("'{}' is not {}", word, wanted));
    number = *parsed;
  };
  bind_word(app, name, help, store)->type_name("NUMBER")->default_str(fmt::to_string(number));
}

int report(const Result<Answer>& outcome) {
  const Result<> flushed = flush_output();
  if (outcome && flushed) return static_cast<int>(*outcome);
  tell("oneseek: " + (outcome ? flushed.error() : outcome.error()).message);
  return kExitError;
}

/// The commands whose names start with `prefix`.
std::string command_list(std::string_view prefix) {
  std::string list = "Commands:\n";
  for (const CommandRow& row : all_commands()) {
    if (row.name.starts_with(prefix)) list += fmt::format("  {:<20}{}\n", row.name, row.summary);
  }
  return list + "\nEach takes --help. The exit code is 0 for yes, 1 for no and 2 for an error.";
}

/// For words that `app` has no use for.
std::string message_on_extras(const CLI::App& app) {
  const Words extras = app.remaining();
  if (std::ranges::count(extras, "-a") > 0)
    return "there is no -a; the password comes from ONESEEK_PASSWORD or --password-file";
  std::string message = "these arguments were not expected:";
  for (const std::string& word : extras) message += " " + unmarked(word);

  Words options;
  for (const CLI::Option* option : app.get_options()) {
    for (const std::string& name : option->get_lnames()) options.push_back("--" + name);
  }
  for (const std::string& word : extras) {
    const auto meant = word.starts_with("--") ? likely_meant(word, options) : std::nullopt;
    if (meant) return fmt::format("{}; did you mean {}?", message, *meant);
  }
  const std::string name = app.get_name().substr(app.get_name().find(' ') + 1);
  if (name == "set" || name == "scan" || name == "exists" || name == "expire" || name == "ping")
    message += fmt::format("; for Redis's arguments write `call {} ...`", name);
  return fmt::format("{}; see `{} --help`", message, app.get_name());
}

/// False if there is nothing more to do, because help or the version was asked for.
Result<bool> parse(CLI::App& app, const Words& words) {
  try {
    Words rest = marked(app, words);
    app.parse(rest);
    return true;
  } catch (const CLI::CallForHelp&) {
    print(app.help());
    return false;
  } catch (const CLI::CallForVersion& version) {
    print_line(version.what());
    return false;
  } catch (const CLI::ExtrasError&) {
    return fail(ErrorCode::invalid_argument, message_on_extras(app));
  } catch (const CLI::ParseError& error) {
    std::string message = error.what();
    std::erase(message, kLiteralMark);
    return fail(ErrorCode::invalid_argument, message + "; see `" + app.get_name() + " --help`");
  }
}

/// Where the first word that is neither one of `app`'s options nor an option's value stands. The
/// options of redis-cli before it get our names.
size_t first_operand(const CLI::App& app, Words& words) {
  size_t at = 0;
  for (; at < words.size() && is_option(words[at]); ++at) {
    words[at] = our_option_for(words[at], at + 1 < words.size() ? words[at + 1] : "");
    const CLI::Option* option = app.get_option_no_throw(words[at]);
    if (option != nullptr ? takes_value(*option) : words[at] == "-a") ++at;
  }
  return std::min(at, words.size());
}

/// Runs the command whose name starts at `words[at]`. `app` may already hold the target's options.
Result<Answer> dispatch(CLI::App& app, Words words, size_t at, const CommandRunner& run) {
  if (lower_case(words[at]) == "help") {
    words.erase(words.begin() + static_cast<ptrdiff_t>(at));
    words.emplace_back("--help");
  }
  const std::string first = lower_case(words[at]);
  const std::string second = at + 1 < words.size() ? lower_case(words[at + 1]) : "";
  const auto rows = all_commands();
  const auto row = std::ranges::find_if(rows, [&](const CommandRow& each) {
    return each.name == first || each.name == first + " " + second;
  });
  if (row == rows.end()) {
    const bool group = std::ranges::any_of(
        rows, [&](const CommandRow& each) { return each.name.starts_with(first + " "); });
    if (first == "--help" || (group && (second == "--help" || second == "-h"))) {
      print_line(command_list(group ? first : ""));
      return Answer::yes;
    }
    return fail(ErrorCode::invalid_argument, no_such_command(words[at], second));
  }

  const auto name = words.begin() + static_cast<ptrdiff_t>(at);
  words.erase(name, name + (row->name == first ? 1 : 2));
  app.name(fmt::format("oneseek {}", row->name));
  app.description(std::string(row->summary));
  app.footer(fmt::format("Example:\n  oneseek {}{}{}", row->name, row->example.empty() ? "" : " ",
                         row->example));
  const std::unique_ptr<Command> command = row->make();
  Arguments arguments(app);
  command->declare(arguments);
  return parse(app, words).and_then([&](bool go_on) {
    return go_on ? run(*command) : Answer::yes;
  });
}

}  // namespace

void Arguments::required(const std::string& name, std::string& text, const std::string& help) {
  bind_word(app_, name, help, [&text](std::string word) { text = std::move(word); })->required();
}

void Arguments::required(const std::string& name, std::vector<std::string>& texts,
                         const std::string& help) {
  bind_words(app_, name, help, texts)->required();
}

void Arguments::optional(const std::string& name, std::vector<std::string>& texts,
                         const std::string& help) {
  bind_words(app_, name, help, texts);
}

void Arguments::optional(const std::string& name, std::optional<std::string>& text,
                         const std::string& help) {
  bind_word(app_, name, help, [&text](std::string word) { text = std::move(word); });
}

void Arguments::optional(const std::string& name, std::string& text, const std::string& help) {
  bind_word(app_, name, help, [&text](std::string word) {
    text = std::move(word);
  })->default_str(text);
}

void Arguments::optional(const std::string& name, uint64_t& number, const std::string& help) {
  bind_number(app_, name, number, help);
}

void Arguments::optional(const std::string& name, double& number, const std::string& help) {
  bind_number(app_, name, number, help);
}

void Arguments::flag(const std::string& name, bool& given, const std::string& help) {
  app_.add_flag_callback(name, [&given] { given = true; }, help);
}

int run_program(std::vector<std::string> words) {
  CLI::App app("The command line of oneseek. With no command, it opens a prompt.", "oneseek");
  Target target;
  Arguments arguments(app);
  app.option_defaults()->group("Where to connect");
  target.declare(arguments);
  app.option_defaults()->group("Options");
  app.set_version_flag("--version", "oneseek " ONESEEK_VERSION);

  if (const size_t at = first_operand(app, words); at < words.size()) {
    return report(dispatch(app, words, at, [&](Command& command) { return command.run(target); }));
  }
  app.footer(command_list(""));
  const Result<bool> go_on = parse(app, words);
  if (go_on.value_or(false)) return run_prompt(target);
  return report(go_on.map([](bool) { return Answer::yes; }));
}

int run_command(const std::vector<std::string>& words, const CommandRunner& run) {
  CLI::App app;
  return report(dispatch(app, words, 0, run));
}

Syntax syntax_of(const CommandRow& row) {
  CLI::App app;
  const std::unique_ptr<Command> command = row.make();
  Arguments arguments(app);
  command->declare(arguments);
  Syntax syntax;
  for (const CLI::Option* option : app.get_options()) {
    for (const std::string& each : option->get_lnames()) syntax.options.push_back("--" + each);
    const std::string name = option->get_name();
    syntax.takes_file |= name == "FILE" || name == "PATH" || name == "DIR";
  }
  return syntax;
}

}  // namespace oneseek::cli
