#include "client/cli/io/standard_input.h"

#include <unistd.h>

#include <array>

#include "client/cli/io/interrupt.h"
#include "client/descriptor.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {

bool input_is_terminal() {
  return ::isatty(STDIN_FILENO) == 1;
}

Result<bool> read_some_input(std::string& bytes) {
  std::array<char, size_t{64} << 10> piece;
  for (;;) {
    ONESEEK_TRY(check_interrupt());
    const ssize_t got = ::read(STDIN_FILENO, piece.data(), piece.size());
    if (got < 0 && errno == EINTR) continue;
    if (got < 0 && errno == EBADF) {
      return fail(ErrorCode::invalid_argument, "standard input is closed, or holds the commands");
    }
    if (got < 0) return fail(ErrorCode::io, "standard input: " + client::errno_text());
    bytes.append(piece.data(), got);
    return got > 0;
  }
}

}  // namespace oneseek::cli
