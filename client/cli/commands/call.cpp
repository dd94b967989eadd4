#include <strings.h>

#include <algorithm>

#include "client/cli/command_table.h"
#include "client/cli/io/interrupt.h"
#include "client/cli/io/terminal.h"
#include "client/cli/io/value_text.h"
#include "client/cli/target/target.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class CallCommand final : public Command {
  void declare(Arguments& arguments) override {
    arguments.required("WORD", words_, "A Redis command and its arguments");
    arguments.flag("--json", as_json_, "Print each reply or message as a line of JSON");
  }

  Result<Answer> run(Target& target) override {
    const Result<Conversation*> conversation = target.conversation();
    ONESEEK_TRY(conversation);
    const Result<Value> reply = (*conversation)->call(words_);
    if (!reply) {
      if (!(*conversation)->is_open()) target.end_conversation();
      return fail(reply.error());
    }
    if (names({"subscribe", "psubscribe", "ssubscribe", "monitor"})) {
      const Result<> heard = print_messages(**conversation);
      target.end_conversation();
      return done(heard);
    }
    if (names({"select"}) && reply->text == "OK") ONESEEK_TRY(target.select(words_[1]));
    if (names({"quit", "reset"})) target.end_conversation();
    show(*reply);
    return yes_if(reply->type != Value::Type::nil);
  }

  [[nodiscard]] bool names(std::initializer_list<const char*> commands) const {
    return std::ranges::any_of(commands, [&](const char* command) {
      return ::strcasecmp(words_[0].c_str(), command) == 0;
    });
  }

  Result<> print_messages(Conversation& conversation) const {
    constexpr std::chrono::milliseconds kForEver{0};
    for (const InterruptWatch watch; check_interrupt();) {
      const auto message = conversation.receive(kForEver);
      ONESEEK_TRY(message);
      if (*message) show(**message);
      ONESEEK_TRY(flush_output());
    }
    return {};
  }

  void show(const Value& value) const {
    if (as_json_) {
      print(json_line_of(value));
    } else if (value.type == Value::Type::string && !output_is_terminal()) {
      print_value(value.text);
    } else if (value.type != Value::Type::nil) {
      print(lines_of(value));
    }
  }

  std::vector<std::string> words_;
  bool as_json_ = false;
};

}  // namespace

std::unique_ptr<Command> make_call() {
  return std::make_unique<CallCommand>();
}

}  // namespace oneseek::cli
