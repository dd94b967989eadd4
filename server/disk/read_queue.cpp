#include "server/disk/read_queue.h"

#include <libaio.h>
#include <liburing.h>
#include <sys/eventfd.h>

#include <array>
#include <span>
#include <utility>
#include <vector>

namespace oneseek::server {
namespace {

class UringQueue final : public ReadQueue {
 public:
  ~UringQueue() override {
    if (opened_) io_uring_queue_exit(&ring_);
  }

  bool open(int bell) {
    opened_ = io_uring_queue_init(kDepth, &ring_, 0) == 0;
    // This came with Linux 5.6, as did the plain read.
    return opened_ && (ring_.features & IORING_FEAT_RW_CUR_POS) != 0 &&
           io_uring_register_eventfd(&ring_, bell) == 0;
  }

  void add(size_t slot, const Read& read) override {
    io_uring_sqe* entry = io_uring_get_sqe(&ring_);
    io_uring_prep_read(entry, read.descriptor, read.out, static_cast<unsigned>(read.size_bytes),
                       read.offset);
    entry->user_data = slot;
  }

  bool submit() override {
    io_uring_submit(&ring_);
    return io_uring_sq_ready(&ring_) == 0;
  }

  void reap(const Completion& completed) override {
    for (io_uring_cqe* entry = nullptr; io_uring_peek_cqe(&ring_, &entry) == 0;) {
      const size_t slot = entry->user_data;
      const int result = entry->res;
      io_uring_cqe_seen(&ring_, entry);
      completed(slot, result);
    }
  }

 private:
  io_uring ring_{};
  bool opened_ = false;
};

/// Linux's older way, which Docker's default profile allows.
class AioQueue final : public ReadQueue {
 public:
  ~AioQueue() override {
    if (context_ != nullptr) io_destroy(context_);
  }

  bool open(int bell) {
    bell_ = bell;
    return io_setup(kDepth, &context_) == 0;
  }

  void add(size_t slot, const Read& read) override {
    io_prep_pread(&requests_[slot], read.descriptor, read.out, read.size_bytes,
                  static_cast<long long>(read.offset));
    io_set_eventfd(&requests_[slot], bell_);
    added_.push_back(&requests_[slot]);
  }

  bool submit() override {
    for (std::span rest(added_); !rest.empty();) {
      const int started = io_submit(context_, std::ssize(rest), rest.data());
      if (started <= 0) {
        refused_.push_back(rest.front());
        eventfd_write(bell_, 1);
      }
      rest = rest.subspan(std::max(started, 1));
    }
    added_.clear();
    return true;
  }

  void reap(const Completion& completed) override {
    std::array<io_event, kDepth> events;
    timespec no_wait{};
    const int count = io_getevents(context_, 0, kDepth, events.data(), &no_wait);
    for (const io_event& event : std::span(events).first(std::max(count, 0))) {
      completed(event.obj - requests_.data(), static_cast<int64_t>(event.res));
    }
    for (const iocb* request : std::exchange(refused_, {}))
      completed(request - requests_.data(), -1);
  }

 private:
  io_context_t context_ = nullptr;
  int bell_ = -1;
  std::array<iocb, kDepth> requests_{};
  std::vector<iocb*> added_;
  std::vector<iocb*> refused_;
};

template <typename Queue>
std::unique_ptr<ReadQueue> open_queue(int bell) {
  auto queue = std::make_unique<Queue>();
  return queue->open(bell) ? std::move(queue) : nullptr;
}

}  // namespace

std::unique_ptr<ReadQueue> ReadQueue::open(ReadPath path, int bell) {
  if (path == ReadPath::threads) return nullptr;
  return path == ReadPath::io_uring ? open_queue<UringQueue>(bell) : open_queue<AioQueue>(bell);
}

}  // namespace oneseek::server
