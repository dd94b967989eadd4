#include "server/session/byte_queue.h"

#include <algorithm>
#include <cstdlib>
#include <utility>
#include <vector>

namespace oneseek::server {
namespace {

/// A thread's unused small blocks.
class SpareBlocks {
 public:
  SpareBlocks() { blocks_.reserve(kMostKept); }
  ~SpareBlocks() {
    for (char* block : blocks_) std::free(block);
  }

  char* take() {
    if (blocks_.empty()) return static_cast<char*>(std::malloc(ByteQueue::kSmallBytes));
    char* block = blocks_.back();
    blocks_.pop_back();
    return block;
  }

  void give(char* block) {
    if (blocks_.size() < kMostKept) {
      blocks_.push_back(block);
    } else {
      std::free(block);
    }
  }

 private:
  static constexpr size_t kMostKept = 128;
  std::vector<char*> blocks_;
};

thread_local SpareBlocks spare_blocks;

size_t charge_for(size_t capacity_bytes) {
  return capacity_bytes > ByteQueue::kSmallBytes ? capacity_bytes : 0;
}

}  // namespace

std::string BufferBudget::describe_limit() const {
  return "the limit of " + std::to_string(limit_bytes_ >> 20) +
         " MiB for all clients' buffers (--client-memory)";
}

size_t ByteQueue::charged_bytes() const {
  return charge_for(capacity());
}

size_t ByteQueue::cost_of(size_t size_bytes) const {
  if (spare_bytes() >= size_bytes) return 0;
  return charge_for(capacity_for(size_bytes)) - charged_bytes();
}

// Slack in proportion to the contents pays for moving them, so each byte moves a bounded number of
// times on average.
size_t ByteQueue::capacity_for(size_t size_bytes) const {
  const size_t needed = size() + size_bytes;
  if (needed <= kSmallBytes) return std::max(capacity(), kSmallBytes);
  const size_t slack = std::max(size() / 4, std::clamp(size(), kSmallBytes, 16 * kSmallBytes));
  return std::max(capacity(), needed + slack);
}

bool ByteQueue::resize_block(size_t capacity_bytes) {
  const size_t size_bytes = size();
  if (front_ != block_) std::memmove(block_, front_, size_bytes);
  front_ = block_;
  back_ = block_ + size_bytes;
  if (capacity_bytes == capacity()) return true;
  const size_t old_charge = charged_bytes();
  // A large block is its own mapping, which realloc resizes with no copy.
  char* block = block_ == nullptr && capacity_bytes == kSmallBytes
                    ? spare_blocks.take()
                    : static_cast<char*>(std::realloc(block_, capacity_bytes));
  if (block == nullptr) return false;
  budget_->adjust(old_charge, charge_for(capacity_bytes));
  block_ = front_ = block;
  back_ = block + size_bytes;
  end_ = block + capacity_bytes;
  return true;
}

void ByteQueue::shrink() {
  if (empty()) {
    release();
  } else if (capacity() > kSmallBytes && capacity() / 8 > size()) {
    resize_block(std::max(kSmallBytes, 2 * size()));
  }
}

void ByteQueue::release() {
  if (block_ == nullptr) return;
  if (capacity() == kSmallBytes) {
    spare_blocks.give(block_);
  } else {
    budget_->adjust(charged_bytes(), 0);
    std::free(block_);
  }
  block_ = front_ = back_ = end_ = nullptr;
}

void ByteQueue::swap(ByteQueue& other) noexcept {
  std::swap(budget_, other.budget_);
  std::swap(block_, other.block_);
  std::swap(front_, other.front_);
  std::swap(back_, other.back_);
  std::swap(end_, other.end_);
}

}  // namespace oneseek::server
