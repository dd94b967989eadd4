#pragma once

#include <array>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "server/disk/read_queue.h"
#include "server/network/event_loop.h"
#include "storage/store/cold_bucket.h"
#include "storage/system/descriptor.h"

namespace oneseek::server {

/// The quickest path that works for `file` and its neighbours. It logs its choice.
[[nodiscard]] ReadPath choose_read_path(const std::string& file);

/// Brings cold buckets into the record cache for one network thread, past the page cache and with
/// no other thread's help. All the reads of a round start together when it ends.
class DirectReads : private EventLoop::Observer {
 public:
  /// What one connection waits for. It must stay in place until `done` is called.
  struct Errand {
    std::vector<storage::ColdBucket> buckets;
    Task done;
    size_t started = 0;
    size_t ended = 0;
  };

  /// Null if the system refuses.
  [[nodiscard]] static std::unique_ptr<DirectReads> open(EventLoop& loop, ReadPath path);

  /// A read that fails leaves its bucket cold.
  void start(Errand& errand);

 private:
  struct Slot {
    Errand* errand;
    const storage::ColdBucket* bucket;
    size_t skipped_bytes;  ///< Before the bucket, for the alignment.
  };

  explicit DirectReads(EventLoop& loop);
  void on_events(EventLoop::SocketEvents events) override;
  void submit_after_round();
  void submit();
  [[nodiscard]] char* buffer_of(size_t slot) const;

  EventLoop& loop_;
  storage::Descriptor bell_;
  storage::ZeroedMemory buffers_;
  std::unique_ptr<ReadQueue> queue_;
  std::array<Slot, ReadQueue::kDepth> slots_{};
  std::vector<size_t> free_slots_;
  std::deque<Errand*> waiting_;  ///< Those with reads that have yet to start.
  bool submit_due_ = false;
};

}  // namespace oneseek::server
