#include <fmt/format.h>

#include <csignal>
#include <cstdio>

#include "server/config_reader.h"
#include "server/daemon.h"
#include "server/log.h"

namespace {

constexpr int kCannotServe = 1;
constexpr int kBadSettings = 2;

int report_failure(int status, std::string_view message) {
  std::fputs(fmt::format("oneseekd: {}\n", message).c_str(), stderr);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
  const auto config = oneseek::server::read_config(argc, argv);
  if (!config) return report_failure(kBadSettings, config.error().message);
  if (!*config) return 0;
  oneseek::server::set_log_level((*config)->log_level);

  // A closed socket, a file at its size limit and an unreadable page are errors for one request.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  oneseek::storage::survive_unreadable_pages();

  const oneseek::Result<> served = oneseek::server::run_daemon(**config);
  return served ? 0 : report_failure(kCannotServe, served.error().message);
}
