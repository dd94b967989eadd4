#include "client/cli/prompt/prompt.h"

#include <fcntl.h>
#include <histedit.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <set>

#include "client/cli/arguments/command_line.h"
#include "client/cli/arguments/habits.h"
#include "client/cli/io/interrupt.h"
#include "client/cli/io/standard_input.h"
#include "client/cli/io/terminal.h"
#include "client/cli/prompt/stoppable.h"
#include "client/cli/prompt/words.h"
#include "client/descriptor.h"

namespace oneseek::cli {
namespace {

/// What may follow the words `before`, and starts with `start`: a command, an option or a file.
std::set<std::string> completions(const std::string& before, const std::string& start) {
  std::set<std::string> found;
  const auto offer = [&](std::string_view word) {
    if (word.starts_with(start)) found.emplace(word);
  };
  const bool helping = before.starts_with("help ");
  const std::string typed = before.substr(helping ? 5 : 0);
  bool takes_file = false;
  for (const CommandRow& row : all_commands()) {
    const std::string name = std::string(row.name) + " ";
    if (name.size() > typed.size() && name.starts_with(typed)) {
      offer(name.substr(typed.size(), name.find(' ', typed.size()) + 1 - typed.size()));
    } else if (typed.starts_with(name) && !helping) {
      const Syntax syntax = syntax_of(row);
      takes_file = syntax.takes_file;
      if (!start.starts_with('-')) continue;
      for (const std::string& option : syntax.options) offer(option + " ");
    }
  }
  if (before.empty()) {
    for (const char* word : {"help ", "select ", "exit", "quit"}) offer(word);
  }
  if (takes_file) {
    const std::string folder = start.substr(0, start.rfind('/') + 1);
    std::error_code error;
    for (const auto& entry : std::filesystem::directory_iterator(folder + ".", error)) {
      const std::string name = entry.path().filename();
      if (name != escaped(name) || name.find_first_of(" '\"") != std::string::npos) continue;
      offer(folder + name + (entry.is_directory(error) ? "/" : " "));
    }
  }
  return found;
}

unsigned char complete_word(EditLine* editor, int /*key*/) {
  const LineInfo* line = el_line(editor);
  const std::string typed(line->buffer, line->cursor);
  const std::string start = typed.substr(typed.rfind(' ') + 1);
  const auto earlier = split_words(std::string_view(typed).substr(0, typed.size() - start.size()));
  if (!earlier) return CC_ERROR;
  std::string before;
  for (const std::string& word : *earlier) before += lower_case(word) + " ";
  const std::set<std::string> found = completions(before, start);
  if (found.empty()) return CC_ERROR;

  const std::string& first = *found.begin();
  const std::string shared(first.begin(), std::ranges::mismatch(first, *found.rbegin()).in1);
  if (shared.size() > start.size()) {
    return el_insertstr(editor, shared.c_str() + start.size()) == 0 ? CC_REFRESH : CC_ERROR;
  }
  std::string list;
  for (const std::string& word : found) list += word + " ";
  std::fprintf(stderr, "\n%s\n", list.c_str());
  return CC_REDISPLAY;
}

/// Reads lines from the terminal, and keeps their history in a file that only its owner can read.
class LineEditor {
 public:
  LineEditor() {
    constexpr int kHistoryLines = 1000;
    std::setlocale(LC_CTYPE, "");
    // In the plain C locale libedit would drop what is not ASCII.
    if (MB_CUR_MAX == 1) std::setlocale(LC_CTYPE, "C.UTF-8");
    editor_ = el_init("oneseek", stdin, stderr, stderr);
    el_set(editor_, EL_CLIENTDATA, this);
    el_set(editor_, EL_PROMPT, &LineEditor::prompt_of);
    el_set(editor_, EL_EDITOR, "emacs");
    el_set(editor_, EL_SIGNAL, 1);
    el_set(editor_, EL_HIST, ::history, history_);
    el_set(editor_, EL_ADDFN, "complete-word", "Complete a word", complete_word);
    el_set(editor_, EL_BIND, "^I", "complete-word", nullptr);
    el_set(editor_, EL_BIND, "^R", "em-inc-search-prev", nullptr);
    el_set(editor_, EL_BIND, "^W", "ed-delete-prev-word", nullptr);
    el_set(editor_, EL_BIND, "\\e[3~", "ed-delete-next-char", nullptr);
    el_source(editor_, nullptr);

    if (const char* path = std::getenv("ONESEEK_HISTORY")) {
      history_path_ = path;
    } else if (const char* home = std::getenv("HOME")) {
      history_path_ = std::string(home) + "/.oneseek_history";
    }
    ::history(history_, &event_, H_SETSIZE, kHistoryLines);
    ::history(history_, &event_, H_SETUNIQUE, 1);
    ::history(history_, &event_, H_LOAD, history_path_.c_str());
  }
  LineEditor(const LineEditor&) = delete;
  LineEditor& operator=(const LineEditor&) = delete;
  ~LineEditor() {
    el_end(editor_);
    history_end(history_);
  }

  /// Nothing after Ctrl-D. Ctrl-C gives an empty line.
  std::optional<std::string> read(std::string prompt) {
    prompt_ = std::move(prompt);
    struct sigaction interrupt{};
    struct sigaction usual{};
    interrupt.sa_handler = [](int /*signal*/) {};
    ::sigaction(SIGINT, &interrupt, &usual);
    int length = 0;
    const char* typed = el_gets(editor_, &length);
    const bool interrupted = typed == nullptr && length < 0 && errno == EINTR;
    ::sigaction(SIGINT, &usual, nullptr);
    if (typed == nullptr) {
      std::fputc('\n', stderr);
      return interrupted ? std::optional<std::string>("") : std::nullopt;
    }
    std::string line(typed, std::strcspn(typed, "\n"));
    if (!line.empty() && line[0] != ' ') remember(line);
    return line;
  }

 private:
  static char* prompt_of(EditLine* editor) {
    void* self = nullptr;
    el_get(editor, EL_CLIENTDATA, &self);
    return static_cast<LineEditor*>(self)->prompt_.data();
  }

  void remember(const std::string& line) {
    ::history(history_, &event_, H_ENTER, line.c_str());
    // libedit sets the mode of whatever it saves to, which must not happen to /dev/null.
    std::error_code error;
    if (!std::filesystem::is_other(history_path_, error)) {
      ::history(history_, &event_, H_SAVE, history_path_.c_str());
    }
  }

  std::string prompt_;
  std::string history_path_;
  History* history_ = history_init();
  HistEvent event_{};
  EditLine* editor_;
};

/// False for a blank line and for a comment.
bool holds_command(std::string_view line) {
  const size_t start = line.find_first_not_of(" \t\r\n");
  return start != std::string_view::npos && line[start] != '#';
}

int run_select(const std::vector<std::string>& words, Target& target) {
  const Result<> selected =
      words.size() > 2 ? fail(ErrorCode::invalid_argument, "select takes one database's number")
                       : target.select(words.size() == 2 ? std::optional(words[1]) : std::nullopt);
  if (!selected) tell("oneseek: " + selected.error().message);
  return selected ? 0 : kExitError;
}

/// For a line that holds a command. Nothing for `exit`.
std::optional<int> run_line(std::string_view line, Target& target, const CommandRunner& run) {
  const auto words = split_words(line);
  if (!words) {
    tell("oneseek: " + words.error().message);
    return kExitError;
  }
  const std::string name = lower_case(words->front());
  if (name == "exit" || name == "quit") return std::nullopt;
  return name == "select" ? run_select(*words, target) : run_command(*words, run);
}

int run_typed_lines(Target& target) {
  if (const auto source = target.source(); !source) {
    tell("oneseek: " + source.error().message);
    return kExitError;
  }
  tell("Type `help` for the commands. Tab completes, and Ctrl-D leaves.");
  LineEditor editor;
  while (const auto line = editor.read(escaped(target.name()) + "> ")) {
    if (!holds_command(*line)) continue;
    take_printed();
    const InterruptWatch watch;
    const auto code =
        run_line(*line, target, [&](Command& command) { return run_stoppably(command, target); });
    if (!code) break;
    // No exit code is to be seen here, so a silent command gets a word.
    if (!take_printed()) tell(*code == 0 ? "(yes)" : "(no)");
  }
  return 0;
}

int report_unreadable_script() {
  tell("oneseek: standard input: " + client::errno_text());
  return kExitError;
}

int run_script(Target& target) {
  // The script has the stream to itself: a command that read it would swallow the later lines.
  FILE* script = ::fdopen(::dup(STDIN_FILENO), "r");
  const client::Descriptor unreadable(::open("/dev/null", O_WRONLY));
  if (script == nullptr || ::dup2(unreadable.number(), STDIN_FILENO) < 0) {
    return report_unreadable_script();
  }
  int last = 0;
  char* line = nullptr;
  size_t capacity = 0;
  for (ssize_t length = 0;
       last != kExitError && (length = ::getline(&line, &capacity, script)) > 0;) {
    std::string_view text(line, length);
    if (text.starts_with(kByteOrderMark)) text.remove_prefix(kByteOrderMark.size());
    if (!holds_command(text)) continue;
    const auto code = run_line(text, target, [&](Command& command) { return command.run(target); });
    if (!code) break;
    last = *code;
  }
  if (std::ferror(script) != 0) last = report_unreadable_script();
  std::free(line);
  std::fclose(script);
  return last;
}

}  // namespace

int run_prompt(Target& target) {
  return input_is_terminal() ? run_typed_lines(target) : run_script(target);
}

}  // namespace oneseek::cli
