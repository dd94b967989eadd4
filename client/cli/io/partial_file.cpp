#include "client/cli/io/partial_file.h"

#include <unistd.h>

#include <atomic>
#include <csignal>

namespace oneseek::cli {
namespace {

std::atomic<const char*> partial_path = nullptr;

void remove_partial_and_end(int signal) {
  if (const char* path = partial_path.load()) ::unlink(path);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

PartialFile::PartialFile(const std::string& final_path)
    : path_(final_path + ".partial-" + std::to_string(::getpid())) {
  partial_path = path_.c_str();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // What nohup or a shell has told the program to ignore stays ignored.
    if (std::signal(signal, remove_partial_and_end) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
}

PartialFile::~PartialFile() {
  ::unlink(path_.c_str());
  partial_path = nullptr;
}

}  // namespace oneseek::cli
