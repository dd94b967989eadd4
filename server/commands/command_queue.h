#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "server/commands/command_table.h"

namespace oneseek::server::commands {

/// Copies of requests that must outlast the input: those between MULTI and EXEC, or one that goes
/// to a worker thread.
class CommandQueue {
 public:
  /// About how much memory `push` takes for these words.
  [[nodiscard]] static size_t cost_of(Words words);

  void push(const Request& request);
  /// Valid until the queue changes.
  [[nodiscard]] std::span<const Request> requests();
  /// All the flags that any of the commands has.
  [[nodiscard]] Flags flags() const { return flags_; }
  [[nodiscard]] size_t words() const { return word_bytes_.size(); }
  [[nodiscard]] size_t size_bytes() const { return size_bytes_; }

 private:
  struct Entry {
    const Command* command;
    size_t words;
  };

  std::vector<char> bytes_;
  std::vector<uint32_t> word_bytes_;
  std::vector<Entry> entries_;
  std::vector<std::string_view> words_;
  std::vector<Request> requests_;
  Flags flags_ = 0;
  size_t size_bytes_ = 0;
};

}  // namespace oneseek::server::commands
