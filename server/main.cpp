#include <fmt/format.h>

#include <csignal>

#include "server/config_reader.h"
#include "server/daemon.h"
#include "server/exhaustion.h"
#include "server/log.h"
#include "server/process.h"

namespace {

constexpr int kCannotServe = 1;
constexpr int kBadSettings = 2;

int report_failure(int status, std::string_view message) {
  oneseek::server::finish_log(fmt::format("oneseekd: {}\n", message));
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  oneseek::server::exit_on_exhaustion(kCannotServe);
  oneseek::server::economize_on_address_space();
  const auto config = oneseek::server::read_config(argc, argv);
  if (!config) return report_failure(kBadSettings, config.error().message);
  if (!*config) return 0;

  // A closed socket, a file at its size limit and an unreadable page are errors for one request.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  oneseek::storage::survive_unreadable_pages();

  oneseek::server::set_log_level((*config)->log_level);
  oneseek::server::start_log_writer();
  for (const std::string& warning : (*config)->warnings) oneseek::server::log_warning(warning);

  const oneseek::Result<> served = oneseek::server::run_daemon(**config);
  if (!served) return report_failure(kCannotServe, served.error().message);
  oneseek::server::finish_log();
  return 0;
}
