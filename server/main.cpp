#include <fmt/format.h>

#include <csignal>

#include "server/config_reader.h"
#include "server/daemon.h"
#include "server/log.h"

namespace {

constexpr int kCannotServe = 1;
constexpr int kBadSettings = 2;

int report_failure(int status, std::string_view message) {
  oneseek::server::finish_log(fmt::format("oneseekd: {}\n", message));
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  const auto config = oneseek::server::read_config(argc, argv);
  if (!config) return report_failure(kBadSettings, config.error().message);
  if (!*config) return 0;

  // A closed socket, a file at its size limit and an unreadable page are errors for one request.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  oneseek::storage::survive_unreadable_pages();

  oneseek::server::set_log_level((*config)->log_level);
  oneseek::server::start_log_writer();

  const oneseek::Result<> served = oneseek::server::run_daemon(**config);
  if (!served) return report_failure(kCannotServe, served.error().message);
  oneseek::server::finish_log();
  return 0;
}
