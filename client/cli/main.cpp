#include <fcntl.h>
#include <unistd.h>

#include "client/cli/arguments/command_line.h"
#include "storage/system/file_system.h"

int main(int argc, char** argv) {
  // A socket must not get the number of a standard stream that was closed, and with it our output.
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; ++stream) {
    const int useless_mode = stream == STDIN_FILENO ? O_WRONLY : O_RDONLY;
    if (::fcntl(stream, F_GETFD) < 0 && ::open("/dev/null", useless_mode) < 0) {
      return oneseek::cli::kExitError;
    }
  }
  oneseek::storage::survive_unreadable_pages();
  return oneseek::cli::run_program({argv + 1, argv + argc});
}
