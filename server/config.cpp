#include "server/config.h"

namespace oneseek::server {

std::string_view version() {
  return ONESEEK_VERSION;
}

}  // namespace oneseek::server
