#include "client/cli/io/interrupt.h"

#include "client/deadline.h"

namespace oneseek::cli {

InterruptWatch::InterruptWatch() {
  client::allow_interrupts();
  struct sigaction stop{};  // Without SA_RESTART, so that a read of the terminal ends.
  stop.sa_handler = [](int /*signal*/) { client::interrupt_waits(); };
  ::sigaction(SIGINT, &stop, &usual_);
}

InterruptWatch::~InterruptWatch() {
  ::sigaction(SIGINT, &usual_, nullptr);
  client::resume_waits();
}

Result<> check_interrupt() {
  if (!client::waits_are_interrupted()) return {};
  return fail(ErrorCode::timed_out, "interrupted");
}

}  // namespace oneseek::cli
