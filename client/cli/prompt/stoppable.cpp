#include "client/cli/prompt/stoppable.h"

#include <sys/wait.h>
#include <unistd.h>

#include <cstring>

#include "client/cli/io/interrupt.h"
#include "client/cli/io/terminal.h"
#include "client/descriptor.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

// The bits of the child's exit code.
constexpr int kChildSaidNo = 1;
constexpr int kChildPrinted = 2;

[[noreturn]] void run_as_child(Command& command, Target& target) {
  std::signal(SIGINT, SIG_DFL);
  Result<Answer> answer = check_interrupt().and_then([&] { return command.run(target); });
  if (const Result<> flushed = flush_output(); answer && !flushed) answer = fail(flushed.error());
  if (!answer) tell("oneseek: " + answer.error().message);
  ::_exit((answer == Answer::yes ? 0 : kChildSaidNo) | (take_printed() ? kChildPrinted : 0));
}

}  // namespace

Result<Answer> run_stoppably(Command& command, Target& target) {
  if (!command.stands_alone() && !target.is_file()) return command.run(target);
  ONESEEK_TRY(flush_output());
  const pid_t child = ::fork();
  if (child < 0) return fail(ErrorCode::io, "cannot start the command: " + client::errno_text());
  if (child == 0) run_as_child(command, target);
  int status = 0;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) ::kill(child, SIGINT);
  if (WIFSIGNALED(status)) {
    const int signal = WTERMSIG(status);
    return fail(ErrorCode::io, signal == SIGINT ? "interrupted" : ::strsignal(signal));
  }
  if ((WEXITSTATUS(status) & kChildPrinted) != 0) print("");
  return yes_if((WEXITSTATUS(status) & kChildSaidNo) == 0);
}

}  // namespace oneseek::cli
