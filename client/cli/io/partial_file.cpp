#include "client/cli/io/partial_file.h"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

namespace oneseek::cli {
namespace {

std::atomic<const PartialFile*> current_partial = nullptr;

/// It makes only system calls, as a signal handler must.
void remove_partial(const PartialFile& partial) {
  ::unlink(partial.path().c_str());
  const int folder = ::open(partial.folder().c_str(), O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
  if (folder < 0) return;
  alignas(dirent64) char entries[4096];
  for (ssize_t size = 0; (size = ::getdents64(folder, entries, sizeof entries)) > 0;) {
    for (ssize_t offset = 0; offset < size;) {
      const auto* entry = reinterpret_cast<const dirent64*>(entries + offset);
      ::unlinkat(folder, entry->d_name, 0);
      offset += entry->d_reclen;
    }
  }
  ::close(folder);
  ::rmdir(partial.folder().c_str());
}

void remove_partial_and_end(int signal) {
  if (const PartialFile* partial = current_partial.load()) remove_partial(*partial);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

PartialFile::PartialFile(const std::string& final_path)
    : path_(final_path + ".partial-" + std::to_string(::getpid())), folder_(path_ + ".store") {
  current_partial = this;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // What nohup or a shell has told the program to ignore stays ignored. Under an InterruptWatch
    // the command fails instead, and the destructor runs.
    struct sigaction usual{};
    ::sigaction(signal, nullptr, &usual);
    if (usual.sa_handler == SIG_DFL) std::signal(signal, remove_partial_and_end);
  }
}

PartialFile::~PartialFile() {
  remove_partial(*this);
  current_partial = nullptr;
}

}  // namespace oneseek::cli
