#include "server/network/connection_session.h"

#include <fmt/format.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <array>
#include <utility>

#include "storage/system/priority.h"

namespace oneseek::server {
namespace {

constexpr size_t kSliceBytes = size_t{64} << 10;

/// Digests have one length, so the time shows neither the password's bytes nor its length.
bool same_password(std::string_view given, std::string_view wanted) {
  const auto digest = [](std::string_view text) {
    std::array<unsigned char, SHA256_DIGEST_LENGTH> out{};
    const bool made = SHA256(reinterpret_cast<const unsigned char*>(text.data()), text.size(),
                             out.data()) != nullptr;
    return made ? std::optional(out) : std::nullopt;
  };
  const auto left = digest(given);
  const auto right = digest(wanted);
  return left && right && CRYPTO_memcmp(left->data(), right->data(), left->size()) == 0;
}

}  // namespace

ConnectionSession::ConnectionSession(NetworkThread& thread, Services& services,
                                     ClientRecord& client, bool serves_data, Task resume)
    : Session(services, client),
      thread_(thread),
      counters_(serves_data ? thread.counters(*client.protocol) : nullptr),
      resume_(std::move(resume)),
      serves_data_(serves_data),
      signed_out_at_(client.connected) {
  authenticated_ = serves_data && services.config.password.empty();
  protocol_ = client.protocol->open(*this);
}

ConnectionSession::~ConnectionSession() {
  protocol_.reset();
  services_.buffers.adjust(retained_bytes_, 0);
}

size_t ConnectionSession::serve(std::string_view input) {
  lap_began_ = std::chrono::steady_clock::now();
  if (!std::exchange(resumed_, false)) {
    batch_started_ = lap_began_;
    client_.last_active.store(batch_started_, std::memory_order_relaxed);
  }
  replies_.start_batch(batch_started_);
  owes_turn_ = false;

  const bool was_authenticated = authenticated_;
  if (hungry_) {
    const size_t most = authenticated_ ? offered_bytes_ + kSliceBytes
                                       : kMaxUnauthenticatedBytes - unauthenticated_bytes_;
    offered_bytes_ = std::clamp(most, offered_bytes_, input.size());
  }
  const size_t served_bytes = protocol_->serve(input.substr(0, offered_bytes_));
  reader_.reset();
  pass_ = {};
  if (parked_ || timer_) [[unlikely]]
    ring_at(parked_ ? parked_until_ : std::nullopt);
  offered_bytes_ -= served_bytes;
  hungry_ = offered_bytes_ == 0 || !paused();
  if (!waiting_) delay_served_ = false;

  if (!was_authenticated && !authenticated_) {
    unauthenticated_bytes_ =
        std::min(unauthenticated_bytes_ + served_bytes, kMaxUnauthenticatedBytes);
  }
  if (hungry_ && !paused_) enforce_input_limits();
  return served_bytes;
}

void ConnectionSession::owe_turn() {
  owes_turn_ = true;
  if (std::exchange(parked_, false)) paused_ = closed_;
}

void ConnectionSession::ring_at(std::optional<Instant> due) {
  if (timer_) thread_.loop().cancel(*std::exchange(timer_, std::nullopt));
  // `abandon` cancels it, so it is never posted after the task that destroys `this`.
  if (due) timer_ = thread_.loop().at(*due, [this] { client_.bell.ring(); });
}

void ConnectionSession::enforce_input_limits() {
  if (!authenticated_ && unauthenticated_bytes_ + offered_bytes_ >= kMaxUnauthenticatedBytes) {
    refuse({ErrorCode::unauthenticated,
            fmt::format("a client must give the password within the limit of {} KiB",
                        kMaxUnauthenticatedBytes >> 10)});
  } else if (offered_bytes_ >= kMaxRequestBytes) {
    refuse({ErrorCode::limit_exceeded,
            fmt::format("the request is over the limit of {} MiB", kMaxRequestBytes >> 20)});
  }
}

void ConnectionSession::settle() {
  std::optional<Instant> now;
  if (std::exchange(lapped_, false)) now = lap_began_;
  if (replies_.held()) {
    replies_.settle([this](storage::Ticket ticket) { return thread_.engine()->durable(ticket); },
                    *protocol_,
                    [this, &now](const Replies::Run& run) {
                      if (!now) now = std::chrono::steady_clock::now();
                      record(run, *now);
                    });
    // A client that hears that it has published can count on the message being on its way.
    services_.courier.release();
  }
  // A job has the Protocol to itself, and a held reply may yet need it for an error.
  if (job_ && !replies_.held()) start_job();
}

void ConnectionSession::record(const Replies::Run& run, Instant now) {
  if (!serves_data_) return;
  const auto latency = now - run.started;
  counters_[run.command].record(run.count, run.outcome != Replies::Run::Outcome::success, latency);
  client_.last_command.store(run.command, std::memory_order_relaxed);
  if (latency >= kSlowRequest) [[unlikely]] {
    thread_.warn(client_,
                 fmt::format("slow request: {} took {} ms", client_.protocol->commands[run.command],
                             latency / std::chrono::milliseconds(1)),
                 NetworkThread::Concern::slowness);
  }
}

void ConnectionSession::refuse(const Error& error) {
  thread_.warn(client_, "closing: " + error.message);
  replies_.add_notice(protocol_->error_reply(error));
  close();
}

void ConnectionSession::abandon() {
  close();
  client_.gone = true;
  ring_at(std::nullopt);
  if (job_) {
    job_ = nullptr;
    has_job_ = waiting_ = false;
  }
  replies_.discard();
}

storage::Reader& ConnectionSession::reader() {
  if (!reader_) reader_.emplace(services_.data.read());
  reader_->select(client_.database);
  return *reader_;
}

bool ConnectionSession::ready_to_read(storage::Reader& source,
                                      std::span<const std::string_view> keys) {
  const ColdRead tried = std::exchange(cold_read_, ColdRead::none);
  // Each false "maybe" of a filter takes a round. Damage, or a cache too small for the request,
  // would take them for ever.
  constexpr unsigned kMaxDirectRounds = 4;
  const bool directly = thread_.reads_directly() && direct_rounds_ < kMaxDirectRounds;
  if (tried == ColdRead::loaded || source.cached(keys, directly ? &errand_.buckets : nullptr)) {
    direct_rounds_ = 0;
    return true;
  }
  if (!errand_.buckets.empty()) {
    read_directly(source);
    return false;
  }
  if (tried == ColdRead::none) {
    // The probe has started the reads. On a busy thread they have often ended by the time that the
    // other connections are served, which spares two switches of thread.
    ++services_.cold_batches;
    cold_read_ = ColdRead::started;
    begin_wait();
    post_retry();
    return false;
  }
  cold_read_ = ColdRead::loaded;
  await_disk([source, copies = std::vector<std::string>(keys.begin(), keys.end())] {
    source.load(std::vector<std::string_view>(copies.begin(), copies.end()));
  });
  return false;
}

void ConnectionSession::read_directly(const storage::Reader& source) {
  if (direct_rounds_++ == 0) ++services_.cold_batches;
  begin_wait();
  errands_reader_.emplace(source);
  errand_.done = [this] {
    constexpr size_t kBucketsKept = 64;
    errand_.buckets.clear();
    if (errand_.buckets.capacity() > kBucketsKept) errand_.buckets.shrink_to_fit();
    errands_reader_.reset();
    post_retry();
  };
  DirectReads* const reads = thread_.direct_reads();
  reads != nullptr ? reads->start(errand_) : errand_.done();
}

void ConnectionSession::await_disk(std::function<void()> read) {
  begin_wait();
  thread_.workers(JobLength::brief).post([this, work = std::move(read)]() mutable {
    // What it holds, such as a Reader, must be gone before the connection can be.
    std::exchange(work, nullptr)();
    post_retry();
  });
}

void ConnectionSession::post_retry() {
  thread_.loop().post([this] {
    resumed_ = true;
    end_wait();
  });
}

bool ConnectionSession::ready_to_write() {
  if (thread_.engine() == nullptr) return true;
  const storage::Backpressure pressure = thread_.engine()->backpressure();
  if (!pressure.blocked && (pressure.delay.count() == 0 || delay_served_)) {
    if (!pass_) pass_ = thread_.engine()->try_pass();
    if (pass_) return true;
  }
  begin_wait();
  delay_served_ = true;
  await_writers_turn(pressure.delay);
  return false;
}

void ConnectionSession::await_writers_turn(std::chrono::microseconds delay) {
  thread_.loop().after(delay, [this] {
    if (services_.abandon_work) close();
    const storage::Backpressure pressure = thread_.engine()->backpressure();
    if (pressure.blocked && !closed_) return await_writers_turn(pressure.delay);
    resumed_ = true;
    end_wait();
  });
}

Result<storage::Transaction> ConnectionSession::begin() {
  reader_.reset();
  if (thread_.engine() == nullptr) return fail(services_.data.engine().error());
  thread_.submit_after_round();
  Result<storage::Transaction> transaction = thread_.engine()->begin();
  transaction->select(client_.database);
  return transaction;
}

void ConnectionSession::offload(Job job, JobLength length) {
  begin_wait();
  has_job_ = true;
  job_ = std::move(job);
  job_length_ = length;
}

void ConnectionSession::start_job() {
  auto result = std::make_shared<Replies>(services_.buffers);
  result->start_batch(batch_started_);
  result->on_promise([this](char first_byte) {
    thread_.loop().post([this, first_byte] {
      promised_byte_ = first_byte;
      resume_();
    });
  });
  thread_.workers(job_length_).post([this, result, job = std::exchange(job_, nullptr)]() mutable {
    if (job_length_ == JobLength::lengthy) storage::give_way_to_requests();
    job(*result);
    job = nullptr;
    thread_.loop().post([this, finished = std::move(result)] {
      has_job_ = false;
      promised_byte_.reset();
      replies_.splice(*finished);
      thread_.submit_after_round();
      hungry_ = false;  // Even with no more input, the Protocol gets a turn to give memory back.
      end_wait();
    });
  });
}

void ConnectionSession::end_wait() {
  waiting_ = false;
  paused_ = closed_;
  resume_();
}

bool ConnectionSession::authenticate(std::string_view password) {
  const Config& config = services_.config;
  if (!config.password.empty() && !same_password(password, config.password) &&
      !same_password(password, config.visible_password)) {
    thread_.warn(client_, "wrong password");
    return false;
  }
  unauthenticated_bytes_ = 0;
  return authenticated_ = true;
}

void ConnectionSession::sign_out() {
  if (!authenticated_ || services_.config.password.empty()) return;
  authenticated_ = false;
  signed_out_at_ = batch_started_;
}

Result<> ConnectionSession::retain(size_t size_bytes) {
  // As with buffers, a little is free, so that small transactions touch no shared counter.
  const size_t charge = size_bytes > ByteQueue::kSmallBytes ? size_bytes : 0;
  if (charge > retained_bytes_ && !services_.buffers.has_room(charge - retained_bytes_)) {
    return fail(ErrorCode::limit_exceeded, services_.buffers.describe_limit() + " is reached");
  }
  services_.buffers.adjust(std::exchange(retained_bytes_, charge), charge);
  return {};
}

}  // namespace oneseek::server
