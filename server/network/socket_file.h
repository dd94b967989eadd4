#pragma once

#include <sys/stat.h>

#include <string>
#include <system_error>

#include "oneseek/result.h"

namespace oneseek::server {

/// The file that binding a Unix socket has just made. Destroy it before the socket is closed.
class SocketFile {
 public:
  explicit SocketFile(std::string path);
  SocketFile(const SocketFile&) = delete;
  SocketFile& operator=(const SocketFile&) = delete;
  /// Removes the file, unless another has taken its name.
  ~SocketFile();

  /// Sets who may connect, whatever the umask. Call it before the socket listens.
  [[nodiscard]] std::error_code admit_owner_and_group() const;

 private:
  std::string path_;
  struct stat made_{};
};

/// Removes a socket at `path` that no process holds, as a killed daemon leaves one. Nothing else is
/// ever removed, and a file of another kind is an error.
[[nodiscard]] Result<> remove_dead_socket(const std::string& path);

}  // namespace oneseek::server
