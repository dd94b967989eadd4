#include "server/disk/direct_reads.h"

#include <sys/eventfd.h>

#include <utility>

#include "server/log.h"

namespace oneseek::server {
namespace {

/// Any bucket fits, with the usual alignments on both sides. Most reads touch only the first page.
constexpr size_t kReadBufferBytes = 72 << 10;

storage::Descriptor open_bell() {
  return {eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"};
}

}  // namespace

ReadPath choose_read_path(const std::string& file) {
  const auto chosen = [](ReadPath path, const std::string& how) {
    log_info("reads beyond memory use " + how);
    return path;
  };
  const auto mapped = storage::system_file_system().map(file);
  if (!mapped || (*mapped)->direct().descriptor < 0) {
    return chosen(ReadPath::threads, "reader threads: the file system has no direct I/O");
  }
  const storage::Descriptor bell = open_bell();
  if (ReadQueue::open(ReadPath::io_uring, bell.fd)) return chosen(ReadPath::io_uring, "io_uring");
  if (ReadQueue::open(ReadPath::aio, bell.fd)) {
    return chosen(ReadPath::aio, "Linux AIO: io_uring is not allowed");
  }
  return chosen(ReadPath::threads, "reader threads: neither io_uring nor Linux AIO is allowed");
}

DirectReads::DirectReads(EventLoop& loop) : loop_(loop), bell_(open_bell()) {
  for (size_t slot = slots_.size(); slot-- > 0;) free_slots_.push_back(slot);
}

std::unique_ptr<DirectReads> DirectReads::open(EventLoop& loop, ReadPath path) {
  std::unique_ptr<DirectReads> reads(new DirectReads(loop));
  auto buffers = storage::ZeroedMemory::allocate(ReadQueue::kDepth * kReadBufferBytes, 0);
  reads->queue_ = ReadQueue::open(path, reads->bell_.fd);
  if (!buffers || !reads->queue_ || !loop.watch(reads->bell_.fd, *reads)) return nullptr;
  reads->buffers_ = std::move(*buffers);
  return reads;
}

char* DirectReads::buffer_of(size_t slot) const {
  return buffers_.data() + slot * kReadBufferBytes;
}

void DirectReads::start(Errand& errand) {
  errand.started = errand.ended = 0;
  waiting_.push_back(&errand);
  submit_after_round();
}

void DirectReads::submit_after_round() {
  if (!std::exchange(submit_due_, true)) loop_.post([this] { submit(); });
}

void DirectReads::submit() {
  submit_due_ = false;
  while (!waiting_.empty() && !free_slots_.empty()) {
    // An errand takes turns with the others, so that a huge one holds up nobody.
    Errand& errand = *waiting_.front();
    waiting_.pop_front();
    const storage::ColdBucket& bucket = errand.buckets[errand.started++];
    if (errand.started < errand.buckets.size()) waiting_.push_back(&errand);

    const auto [descriptor, alignment] = bucket.table->file().direct();
    const size_t skipped = bucket.offset % alignment;
    const size_t size_bytes = (skipped + bucket.size_bytes + alignment - 1) / alignment * alignment;
    const size_t slot = free_slots_.back();
    free_slots_.pop_back();
    slots_[slot] = {&errand, &bucket, skipped};
    queue_->add(slot, {descriptor, bucket.offset - skipped, std::min(size_bytes, kReadBufferBytes),
                       buffer_of(slot)});
  }
  if (!queue_->submit()) loop_.after(std::chrono::milliseconds(1), [this] { submit(); });
}

void DirectReads::on_events(EventLoop::SocketEvents /*events*/) {
  queue_->reap([this](size_t slot, int64_t result) {
    const auto [errand, bucket, skipped] = slots_[slot];
    if (std::cmp_greater_equal(result, skipped + bucket->size_bytes)) {
      bucket->offer({buffer_of(slot) + skipped, bucket->size_bytes});
    }
    free_slots_.push_back(slot);
    if (++errand->ended == errand->buckets.size()) errand->done();
  });
  if (!waiting_.empty()) submit_after_round();
}

}  // namespace oneseek::server
