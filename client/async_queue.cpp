#include "client/async_queue.h"

#include <condition_variable>
#include <csignal>
#include <deque>
#include <list>
#include <mutex>

#include "client/calls.h"

namespace oneseek::client {

ReplySink collect_in(Replies& replies) {
  return [&replies](Result<proto::Response*> reply) {
    replies.push_back(std::move(reply).and_then([](proto::Response* response) -> Result<Reply> {
      if (response->nodes().empty()) {
        return Reply{response->yes(), std::move(*response->mutable_value()), response->number()};
      }
      return take_value(*response).map(
          [](Value value) { return Reply{.result = std::move(value)}; });
    }));
  };
}

namespace {

/// The host's signals are for the host's threads. A fault in a callback must still reach the host's
/// handler, which a blocked one would bypass.
void block_outside_signals() {
  sigset_t blocked;
  sigfillset(&blocked);
  for (const int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS})
    sigdelset(&blocked, fault);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
}

}  // namespace

struct AsyncQueue::State {
  struct Call {
    size_t requests;
    std::function<void(Replies)> done;
    ConnectionPool::Load load;
  };

  /// Adjacent calls in one database.
  struct Stretch {
    uint32_t database;
    std::string frames;
    std::deque<Call> calls;
  };

  void work() {
    for (;;) {
      std::unique_lock lock(mutex);
      changed.wait(lock, [&] { return closed || !stretches.empty(); });
      if (stretches.empty()) return;
      std::list<Stretch> taken;
      taken.splice(taken.end(), stretches, stretches.begin());
      lock.unlock();
      run(taken.front());
    }
  }

  void run(Stretch& stretch) const {
    std::deque<Call>& taken = stretch.calls;
    Replies replies;
    const ReplySink collect = collect_in(replies);
    const auto finish_whole_calls = [&] {
      for (; !taken.empty() && replies.size() == taken.front().requests; taken.pop_front()) {
        taken.front().done(std::exchange(replies, {}));
      }
    };
    finish_whole_calls();  // An empty pipeline is whole from the start.
    if (taken.empty()) return;
    const ReplySink sink = [&](Result<proto::Response*> reply) {
      collect(std::move(reply));
      finish_whole_calls();
    };
    router->run_on(server, stretch.database, stretch.frames, sink).give_back();
  }

  std::shared_ptr<Router> router;
  size_t server = 0;

  std::mutex mutex;
  std::condition_variable changed;
  std::list<Stretch> stretches;
  bool closed = false;
};

AsyncQueue::AsyncQueue(std::shared_ptr<Router> router, size_t server)
    : state_(std::make_shared<State>()) {
  state_->router = std::move(router);
  state_->server = server;
}

AsyncQueue::~AsyncQueue() {
  {
    const std::lock_guard lock(state_->mutex);
    state_->closed = true;
  }
  state_->changed.notify_one();
  if (thread_.get_id() == std::this_thread::get_id()) {
    thread_.detach();
  } else if (thread_.joinable()) {
    thread_.join();
  }
}

void AsyncQueue::start(uint32_t database, std::string frames, size_t requests,
                       std::function<void(Replies)> done) {
  const std::lock_guard lock(state_->mutex);
  if (!thread_.joinable()) {
    thread_ = std::thread([state = state_] {
      block_outside_signals();
      state->work();
    });
  }
  std::list<State::Stretch>& stretches = state_->stretches;
  if (stretches.empty() || stretches.back().database != database) {
    stretches.emplace_back().database = database;
    stretches.back().frames = std::move(frames);
  } else {
    stretches.back().frames += frames;
  }
  stretches.back().calls.push_back(
      {requests, std::move(done),
       ConnectionPool::Load(state_->router->pool(state_->server), requests)});
  state_->changed.notify_one();
}

}  // namespace oneseek::client
