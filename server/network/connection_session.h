#pragma once

#include <memory>
#include <optional>

#include "server/network/network_thread.h"
#include "server/session/session.h"

namespace oneseek::server {

/// The Session that a Connection gives its Protocol. It feeds input to the Protocol, waits on its
/// behalf for disks, workers and backpressure, and lets replies go once they are durable.
class ConnectionSession : public Session {
 public:
  /// `resume` is called on the network thread when a wait has ended, or a job has made a promise.
  ConnectionSession(NetworkThread& thread, Services& services, ClientRecord& client,
                    bool serves_data, Task resume);
  ~ConnectionSession() override;

  storage::Reader& reader() override;
  bool ready_to_read(storage::Reader& source, std::span<const std::string_view> keys) override;
  void await_disk(std::function<void()> read) override;
  bool ready_to_write() override;
  Result<storage::Transaction> begin() override;
  void offload(Job job, JobLength length) override;
  bool authenticate(std::string_view password) override;
  void sign_out() override;
  Result<> retain(size_t size_bytes) override;
  void close() override { paused_ = closed_ = true; }

  /// Whether `serve` would do anything with this much input, were there room for replies.
  [[nodiscard]] bool has_work(size_t input_bytes) const {
    return !paused_ && (!hungry_ || owes_turn_ || input_bytes > offered_bytes_);
  }
  /// Has the Protocol served once more, with or without new input.
  void owe_turn();
  /// Runs one batch from the front of `input`, and returns its size.
  [[nodiscard]] size_t serve(std::string_view input);
  /// Makes the durable replies sendable, and counts them.
  void settle();
  /// Closes, with `error` behind the finished replies. Not while `waiting`.
  void refuse(const Error& error);
  /// Closes, and drops the replies and any job that the workers do not have yet. A read gives up.
  void abandon();

  /// Whether a timer, a worker or a job's turn is awaited. It must not be destroyed meanwhile.
  [[nodiscard]] bool waiting() const { return waiting_; }
  /// From `park` until the next `owe_turn`.
  [[nodiscard]] bool parked() const { return parked_; }
  /// From `offload` until the job has ended.
  [[nodiscard]] bool has_job() const { return has_job_; }
  /// What that job has promised with Replies::promise.
  [[nodiscard]] std::optional<char> promised_byte() const { return promised_byte_; }
  [[nodiscard]] bool serves_data() const { return serves_data_; }
  [[nodiscard]] bool closed() const { return closed_; }
  [[nodiscard]] Instant signed_out_at() const { return signed_out_at_; }
  [[nodiscard]] size_t charged_bytes() const { return replies_.charged_bytes() + retained_bytes_; }

 private:
  void enforce_input_limits();
  /// Pauses the session until the buckets of `errand_` are read.
  void read_directly(const storage::Reader& source);
  void begin_wait() { paused_ = waiting_ = true; }
  void end_wait();
  /// From any thread. The request that has waited comes again.
  void post_retry();
  void await_writers_turn(std::chrono::microseconds delay);
  /// Has the bell rung at `due`, and no longer at any time that was set before.
  void ring_at(std::optional<Instant> due);
  void start_job();
  void record(const Replies::Run& run, Instant now);

  NetworkThread& thread_;
  CommandCounters* counters_;
  Task resume_;
  const bool serves_data_;

  /// The Protocol sees input as if it arrived in slices, so a long backlog takes many turns.
  size_t offered_bytes_ = 0;
  bool hungry_ = true;  ///< It can do nothing with the bytes offered so far.
  bool owes_turn_ = false;
  Instant batch_started_;
  std::optional<storage::Reader> reader_;
  storage::WriterGate::Pass pass_;  ///< From a batch's first write to its end.

  bool waiting_ = false;
  bool resumed_ = false;  ///< The next batch is the rest of one that had to wait.
  /// How far the keys of the next `ready_to_read` have come.
  enum class ColdRead : uint8_t { none, started, loaded } cold_read_ = ColdRead::none;
  unsigned direct_rounds_ = 0;
  DirectReads::Errand errand_;
  std::optional<storage::Reader> errands_reader_;  ///< Keeps its tables open.
  bool delay_served_ = false;                      ///< This batch has been slowed down already.
  Job job_;                                        ///< One that has yet to start.
  JobLength job_length_ = JobLength::lengthy;
  bool has_job_ = false;
  std::optional<char> promised_byte_;
  std::optional<EventLoop::Timer> timer_;

  bool closed_ = false;
  size_t retained_bytes_ = 0;
  size_t unauthenticated_bytes_ = 0;
  Instant signed_out_at_;
  std::unique_ptr<Protocol> protocol_;
};

}  // namespace oneseek::server
