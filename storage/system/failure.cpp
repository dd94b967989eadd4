#include "storage/system/failure.h"

#include <fmt/format.h>
#include <sys/resource.h>

#include <system_error>

namespace oneseek::storage {
namespace {

bool is_limited(int resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
}

/// The system gives one error for all of these, so a limit that someone has set gets the blame.
const char* limit_on_memory() {
  if (is_limited(RLIMIT_AS)) return "the address space is used up; raise ulimit -v or LimitAS";
  if (is_limited(RLIMIT_DATA)) return "the data segment is used up; raise ulimit -d or LimitDATA";
  return "memory or mappings are used up; lower --memory, or raise vm.max_map_count";
}

/// Null if no limit gives this error.
const char* limit_behind(int cause) {
  switch (cause) {
    case ENOMEM:
      return limit_on_memory();
    case EMFILE:
      return "the file descriptors are used up; raise ulimit -n or LimitNOFILE";
    case ENFILE:
      return "the system's file descriptors are used up; raise fs.file-max";
    case EFBIG:
      return is_limited(RLIMIT_FSIZE) ? "raise ulimit -f or LimitFSIZE" : nullptr;
    case EAGAIN:
      return is_limited(RLIMIT_AS) ? "threads or the address space are used up; raise ulimit -v, "
                                     "ulimit -u or TasksMax"
                                   : "threads are used up; raise ulimit -u or TasksMax";
    default:
      return nullptr;
  }
}

}  // namespace

tl::unexpected<Error> system_failure(const char* verb, const std::string& thing, int cause) {
  ErrorCode code = ErrorCode::io;
  if (cause == ENOSPC || cause == EDQUOT) code = ErrorCode::disk_full;
  if (cause == ENOENT) code = ErrorCode::not_found;
  std::string message =
      fmt::format("cannot {} {}: {}", verb, thing, std::generic_category().message(cause));
  if (const char* limit = limit_behind(cause)) message.append("; ").append(limit);
  return fail(code, std::move(message));
}

}  // namespace oneseek::storage
