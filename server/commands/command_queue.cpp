#include "server/commands/command_queue.h"

namespace oneseek::server::commands {

size_t CommandQueue::cost_of(Words words) {
  constexpr size_t kWordOverheadBytes = sizeof(uint32_t) + sizeof(std::string_view);
  size_t bytes = sizeof(Entry) + sizeof(Request);
  for (const std::string_view word : words) bytes += word.size() + kWordOverheadBytes;
  return bytes;
}

void CommandQueue::push(const Request& request) {
  for (const std::string_view word : request.words) {
    bytes_.insert(bytes_.end(), word.begin(), word.end());
    word_bytes_.push_back(static_cast<uint32_t>(word.size()));
  }
  entries_.push_back({request.command, request.words.size()});
  flags_ |= request.command->flags;
  size_bytes_ += cost_of(request.words);
}

std::span<const Request> CommandQueue::requests() {
  words_.clear();
  words_.reserve(word_bytes_.size());
  const char* next_byte = bytes_.data();
  for (const uint32_t size : word_bytes_) {
    words_.emplace_back(next_byte, size);
    next_byte += size;
  }
  requests_.clear();
  requests_.reserve(entries_.size());
  Words rest = words_;
  for (const Entry& entry : entries_) {
    requests_.push_back({entry.command, rest.first(entry.words)});
    rest = rest.subspan(entry.words);
  }
  return requests_;
}

}  // namespace oneseek::server::commands
