#include "client/cli/bench/load_generator.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/prctl.h>

#include <deque>

#include "client/cli/io/terminal.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

class LoadGenerator {
 public:
  LoadGenerator(Dialect& dialect, const LoadPlan& plan)
      : dialect_(dialect), plan_(plan), workload_(plan.shape) {}

  Result<> add(client::Socket socket) {
    idle_.push_back(&channels_.emplace_back(Channel{std::move(socket)}));
    return watch(channels_.back(), EPOLL_CTL_ADD, EPOLLIN);
  }

  Result<LoadTally> run() {
    // Linux otherwise wakes a sleeper up to 50 µs late, which would count as latency.
    ::prctl(PR_SET_TIMERSLACK, 1);
    std::vector<epoll_event> events(channels_.size());
    Progress progress("bench", Progress::Unit::items, plan_.requests);
    start_ = now_ = Clock::now();
    end_ = client::deadline_after(plan_.duration);
    client::Deadline patience = client::deadline_after(plan_.timeout);
    for (;;) {
      ONESEEK_TRY(start_rounds());
      const bool all_idle = idle_.size() == channels_.size();
      if (all_idle && !more_to_send()) break;
      const int ready = wait(events);
      for (int i = 0; i < ready; ++i) {
        ONESEEK_TRY(serve(*static_cast<Channel*>(events[i].data.ptr), events[i].events));
        ONESEEK_TRY(start_rounds());
      }
      now_ = Clock::now();
      if (ready > 0 || all_idle) patience = client::deadline_after(plan_.timeout);
      if (now_ > patience) return fail(ErrorCode::timed_out, "the server has stopped answering");
      progress.update(tally_.requests());
    }
    tally_.seconds = std::chrono::duration<double>(now_ - start_).count();
    return std::move(tally_);
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Channel {
    client::Socket socket;
    std::string out;
    size_t sent_bytes = 0;
    bool awaits_room = false;
    std::vector<bool> is_write;  ///< For each request of the round.
    size_t answered = 0;
    uint64_t first_request = 0;
    Clock::time_point sent_at;
  };

  [[nodiscard]] bool more_to_send() const {
    return now_ < end_ && (plan_.requests == 0 || issued_ < plan_.requests);
  }

  [[nodiscard]] Clock::time_point due_at(uint64_t request) const {
    const std::chrono::duration<double> offset(static_cast<double>(request) / plan_.rate);
    return start_ + std::chrono::duration_cast<Clock::duration>(offset);
  }

  [[nodiscard]] bool next_is_due() const {
    return more_to_send() && (plan_.rate == 0 || due_at(issued_) <= now_);
  }

  Result<> start_rounds() {
    for (; !idle_.empty() && next_is_due(); idle_.pop_front()) {
      Channel& channel = *idle_.front();
      channel.out.clear();
      channel.is_write.clear();
      channel.sent_bytes = channel.answered = 0;
      channel.first_request = issued_;
      for (; channel.is_write.size() < plan_.pipeline && next_is_due(); ++issued_) {
        const Workload::Step step = workload_.next();
        dialect_.append(channel.out, step);
        channel.is_write.push_back(step.write);
      }
      channel.sent_at = Clock::now();
      ONESEEK_TRY(send(channel));
    }
    return {};
  }

  /// Sleeps until a socket is ready, or a request that could be sent is due.
  int wait(std::vector<epoll_event>& events) {
    constexpr std::chrono::milliseconds kLongestSleep{100};
    int timeout_ms = kLongestSleep.count();
    if (!idle_.empty() && more_to_send()) {
      const auto sleep = std::clamp<Clock::duration>(due_at(issued_) - Clock::now(),
                                                     Clock::duration::zero(), kLongestSleep);
      const timespec precisely{0, std::chrono::nanoseconds(sleep).count()};
      pollfd any{epoll_.number(), POLLIN, 0};
      if (::ppoll(&any, 1, &precisely, nullptr) <= 0) return 0;
      timeout_ms = 0;
    }
    return ::epoll_wait(epoll_.number(), events.data(), static_cast<int>(events.size()),
                        timeout_ms);
  }

  Result<> serve(Channel& channel, uint32_t events) {
    if ((events & EPOLLOUT) != 0) ONESEEK_TRY(send(channel));
    if (events == EPOLLOUT) return {};
    ONESEEK_TRY(channel.socket.receive());
    now_ = Clock::now();
    while (!channel.socket.input().empty()) {
      const bool expected = channel.answered < channel.is_write.size();
      const Dialect::Parsed reply =
          expected ? dialect_.parse(channel.socket.input(), channel.is_write[channel.answered])
                   : Dialect::Parsed{Dialect::Outcome::unreadable};
      if (reply.outcome == Dialect::Outcome::incomplete) break;
      if (reply.outcome == Dialect::Outcome::unreadable) {
        return fail(ErrorCode::unavailable, "a reply does not follow the protocol");
      }
      count(reply,
            plan_.rate == 0 ? channel.sent_at : due_at(channel.first_request + channel.answered));
      channel.socket.consume(reply.size_bytes);
      if (++channel.answered == channel.is_write.size()) idle_.push_back(&channel);
    }
    return {};
  }

  void count(const Dialect::Parsed& reply, Clock::time_point since) {
    tally_.latency.add(std::chrono::nanoseconds(now_ - since).count());
    tally_.hits += reply.outcome == Dialect::Outcome::hit ? 1 : 0;
    tally_.misses += reply.outcome == Dialect::Outcome::miss ? 1 : 0;
    tally_.writes += reply.outcome == Dialect::Outcome::stored ? 1 : 0;
    if (reply.outcome == Dialect::Outcome::error && tally_.errors++ == 0) {
      tally_.first_error = reply.error;
    }
  }

  Result<> send(Channel& channel) {
    while (channel.sent_bytes < channel.out.size()) {
      const auto sent =
          channel.socket.send(std::string_view(channel.out).substr(channel.sent_bytes));
      ONESEEK_TRY(sent);
      if (*sent == 0) break;
      channel.sent_bytes += *sent;
    }
    const bool blocked = channel.sent_bytes < channel.out.size();
    if (std::exchange(channel.awaits_room, blocked) == blocked) return {};
    return watch(channel, EPOLL_CTL_MOD, blocked ? EPOLLIN | EPOLLOUT : EPOLLIN);
  }

  Result<> watch(Channel& channel, int change, uint32_t events) {
    epoll_event event{events, {.ptr = &channel}};
    if (::epoll_ctl(epoll_.number(), change, channel.socket.descriptor(), &event) == 0) return {};
    return fail(ErrorCode::io, "cannot watch a socket: " + client::errno_text());
  }

  Dialect& dialect_;
  const LoadPlan& plan_;
  Workload workload_;
  client::Descriptor epoll_{::epoll_create1(EPOLL_CLOEXEC)};
  std::deque<Channel> channels_;
  std::deque<Channel*> idle_;
  uint64_t issued_ = 0;
  Clock::time_point start_;
  Clock::time_point end_;
  Clock::time_point now_;
  LoadTally tally_;
};

}  // namespace

Result<LoadTally> generate_load(std::vector<client::Socket> sockets, Dialect& dialect,
                                const LoadPlan& plan) {
  LoadGenerator generator(dialect, plan);
  for (client::Socket& socket : sockets) ONESEEK_TRY(generator.add(std::move(socket)));
  return generator.run();
}

}  // namespace oneseek::cli
