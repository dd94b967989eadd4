#include "client/async_queue.h"

#include <condition_variable>
#include <csignal>
#include <deque>
#include <mutex>

namespace oneseek::client {

ReplySink collect_in(Replies& replies) {
  return [&replies](Result<proto::Response*> reply) {
    replies.push_back(std::move(reply).map([](proto::Response* response) {
      return Reply{response->yes(), std::move(*response->mutable_value()), response->number()};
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

  void work() {
    for (;;) {
      std::unique_lock lock(mutex);
      changed.wait(lock, [&] { return closed || !calls.empty(); });
      if (calls.empty()) return;
      const std::string taken_frames = std::exchange(frames, {});
      std::deque<Call> taken = std::exchange(calls, {});
      lock.unlock();
      run(taken_frames, taken);
    }
  }

  void run(std::string_view taken_frames, std::deque<Call>& taken) const {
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
    router->run_on(server, taken_frames, sink).give_back();
  }

  std::shared_ptr<Router> router;
  size_t server = 0;

  std::mutex mutex;
  std::condition_variable changed;
  std::string frames;
  std::deque<Call> calls;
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

void AsyncQueue::start(std::string frames, size_t requests, std::function<void(Replies)> done) {
  const std::lock_guard lock(state_->mutex);
  if (!thread_.joinable()) {
    thread_ = std::thread([state = state_] {
      block_outside_signals();
      state->work();
    });
  }
  if (state_->frames.empty()) {
    state_->frames = std::move(frames);
  } else {
    state_->frames += frames;
  }
  state_->calls.push_back({requests, std::move(done),
                           ConnectionPool::Load(state_->router->pool(state_->server), requests)});
  state_->changed.notify_one();
}

}  // namespace oneseek::client
