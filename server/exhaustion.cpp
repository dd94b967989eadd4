#include "server/exhaustion.h"

#include <cerrno>
#include <cstdlib>
#include <exception>
#include <mutex>
#include <new>
#include <string_view>
#include <system_error>

#include "server/log.h"

namespace oneseek::server {
namespace {

/// Empty unless `error_number` says that a resource has run out.
std::string_view describe_shortage(int error_number) {
  switch (error_number) {
    case ENOMEM:
      return "oneseekd: out of memory; raise the limit (ulimit -v or -d, LimitAS, "
             "vm.max_map_count), or lower "
             "--memory and --client-memory\n";
    case EAGAIN:
      return "oneseekd: cannot start a thread; raise the limit on threads (ulimit -u, TasksMax, "
             "--pids-limit) or on memory (ulimit -v), or lower --threads\n";
    case EMFILE:
    case ENFILE:
      return "oneseekd: out of file descriptors; raise the limit (ulimit -n, LimitNOFILE, "
             "fs.file-max)\n";
    case ENOSPC:
      return "oneseekd: out of epoll watches; raise fs.epoll.max_user_watches\n";
    default:
      return {};
  }
}

int current_error_number() {
  if (!std::current_exception()) return 0;
  try {
    throw;  // Unlike std::rethrow_exception, it needs no memory.
  } catch (const std::bad_alloc&) {
    return ENOMEM;
  } catch (const std::system_error& error) {
    return error.code().value();
  } catch (...) {
    return 0;
  }
}

}  // namespace

void exit_on_exhaustion(int status) {
  static const int exit_status = status;
  static const std::terminate_handler usual_handler = std::get_terminate();
  std::set_terminate([] {
    const std::string_view shortage = describe_shortage(current_error_number());
    if (shortage.empty()) return usual_handler();
    static std::mutex only_one_speaks;
    const std::lock_guard lock(only_one_speaks);
    finish_log(shortage);
    std::_Exit(exit_status);
  });
}

}  // namespace oneseek::server
