#pragma once

#include <atomic>
#include <cstddef>
#include <cstring>
#include <new>
#include <string>
#include <string_view>

namespace oneseek::server {

/// The memory that all connections' buffers share. Safe to call from any thread.
class BufferBudget {
 public:
  explicit BufferBudget(size_t limit_bytes) : limit_bytes_(limit_bytes) {}

  void adjust(size_t old_bytes, size_t new_bytes) {
    if (old_bytes != new_bytes) used_bytes_ += new_bytes - old_bytes;
  }
  [[nodiscard]] bool has_room(size_t size_bytes) const {
    return used_bytes() + size_bytes <= limit_bytes_;
  }
  /// From here on, connections that hold buffers and move no bytes are closed.
  [[nodiscard]] bool tight() const { return !has_room(limit_bytes_ / 4); }
  [[nodiscard]] size_t used_bytes() const { return used_bytes_.load(std::memory_order_relaxed); }
  /// For an error message.
  [[nodiscard]] std::string describe_limit() const;

 private:
  size_t limit_bytes_;
  std::atomic<size_t> used_bytes_ = 0;
};

/// Bytes that join at the back and leave at the front, always in one piece. It owns no memory until
/// used and after `release`. Small blocks are recycled within a thread and are not charged to the
/// budget, so ordinary requests touch neither the allocator nor a shared counter.
class ByteQueue {
 public:
  static constexpr size_t kSmallBytes = size_t{16} << 10;

  explicit ByteQueue(BufferBudget& budget) : budget_(&budget) {}
  ByteQueue(const ByteQueue&) = delete;
  ByteQueue& operator=(const ByteQueue&) = delete;
  ~ByteQueue() { release(); }

  [[nodiscard]] std::string_view bytes() const { return {front_, size()}; }
  [[nodiscard]] size_t size() const { return static_cast<size_t>(back_ - front_); }
  [[nodiscard]] bool empty() const { return front_ == back_; }
  [[nodiscard]] size_t spare_bytes() const { return static_cast<size_t>(end_ - back_); }
  [[nodiscard]] size_t charged_bytes() const;
  /// What `reserve(size_bytes)` would add to the budget.
  [[nodiscard]] size_t cost_of(size_t size_bytes) const;

  /// False, with the contents intact, if the system has no memory for `size_bytes` more.
  [[nodiscard]] bool try_reserve(size_t size_bytes) {
    return spare_bytes() >= size_bytes || resize_block(capacity_for(size_bytes));
  }
  /// Where at least `size_bytes` may be written, before `grow_to` takes them in.
  [[nodiscard]] char* reserve(size_t size_bytes) {
    if (!try_reserve(size_bytes)) [[unlikely]] {
      throw std::bad_alloc();
    }
    return back_;
  }
  void grow_to(char* back) { back_ = back; }
  void append(std::string_view more) {
    if (more.empty()) return;
    std::memcpy(reserve(more.size()), more.data(), more.size());
    back_ += more.size();
  }

  void drop_front(size_t size_bytes) { front_ += size_bytes; }
  void truncate(size_t size_bytes) { back_ = front_ + size_bytes; }
  /// Gives back most of a block that is far larger than its contents, and all of an empty one.
  void shrink();
  /// Drops the contents and the memory.
  void release();
  void swap(ByteQueue& other) noexcept;

 private:
  [[nodiscard]] size_t capacity() const { return static_cast<size_t>(end_ - block_); }
  [[nodiscard]] size_t capacity_for(size_t size_bytes) const;
  /// False if there is no memory for it.
  bool resize_block(size_t capacity_bytes);

  BufferBudget* budget_;
  char* block_ = nullptr;
  char* front_ = nullptr;
  char* back_ = nullptr;
  char* end_ = nullptr;
};

}  // namespace oneseek::server
