#include "server/commands/reply.h"

#include <fmt/format.h>

#include <cmath>

namespace oneseek::server::commands {

std::string Reply::real_text(double number) {
  return std::isnan(number) ? "nan" : fmt::format("{:.17g}", number);
}

}  // namespace oneseek::server::commands
