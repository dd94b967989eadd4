#include "server/network/socket_file.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

namespace oneseek::server {
namespace {

// A datagram socket cannot connect to a stream socket, so the holder sees no client. The kernel
// says "wrong type" if there is a holder, even one that does not listen yet, and else "refused".
bool has_no_holder(const std::string& path) {
  sockaddr_un address{.sun_family = AF_UNIX};
  path.copy(address.sun_path, sizeof address.sun_path - 1);
  const int probe = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (probe < 0) return false;
  const bool refused =
      connect(probe, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0 &&
      errno == ECONNREFUSED;
  close(probe);
  return refused;
}

}  // namespace

SocketFile::SocketFile(std::string path) : path_(std::move(path)) {
  lstat(path_.c_str(), &made_);
}

SocketFile::~SocketFile() {
  struct stat now{};
  if (lstat(path_.c_str(), &now) == 0 && now.st_dev == made_.st_dev && now.st_ino == made_.st_ino) {
    unlink(path_.c_str());
  }
}

std::error_code SocketFile::admit_owner_and_group() const {
  return {chmod(path_.c_str(), 0660) == 0 ? 0 : errno, std::generic_category()};
}

Result<> remove_dead_socket(const std::string& path) {
  struct stat found{};
  if (lstat(path.c_str(), &found) != 0) return {};
  if (!S_ISSOCK(found.st_mode)) {
    return fail(ErrorCode::unavailable, path + " exists, and is not a socket");
  }
  if (has_no_holder(path) && unlink(path.c_str()) != 0) {
    return fail(ErrorCode::unavailable, "cannot remove the dead socket " + path + ": " +
                                            std::generic_category().message(errno));
  }
  return {};
}

}  // namespace oneseek::server
