#include "server/network/event_loop.h"

#include <asio/executor_work_guard.hpp>
#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <asio/signal_set.hpp>
#include <asio/steady_timer.hpp>
#include <asio/thread_pool.hpp>
#include <optional>
#include <utility>

// These compile only after the public headers.
#include <asio/detail/reactor.hpp>
#include <asio/detail/reactor_op.hpp>

namespace oneseek::server {

struct EventLoop::State {
  void await_signal() {
    signals->async_wait([this](const asio::error_code& error, int signal) {
      if (error) return;
      await_signal();
      signal_handler(signal);
    });
  }

  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> work{context.get_executor()};
  /// Made now, while descriptors are plentiful.
  asio::detail::reactor& reactor = asio::use_service<asio::detail::reactor>(context);
  std::optional<asio::signal_set> signals;
  std::function<void(int)> signal_handler;
};

EventLoop::EventLoop() : state_(std::make_unique<State>()) {
  state_->reactor.init_task();
}

EventLoop::~EventLoop() = default;

void EventLoop::run() {
  state_->context.run();
}

void EventLoop::stop() {
  state_->context.stop();
}

void EventLoop::post(Task task) {
  asio::post(state_->context, std::move(task));
}

void EventLoop::after(std::chrono::microseconds delay, Task task) {
  auto timer = std::make_shared<asio::steady_timer>(state_->context, delay);
  timer->async_wait([timer, due = std::move(task)](const asio::error_code&) { due(); });
}

void EventLoop::on_signals(std::initializer_list<int> signals, std::function<void(int)> handler) {
  state_->signals.emplace(state_->context);
  for (const int signal : signals) state_->signals->add(signal);
  state_->signal_handler = std::move(handler);
  state_->await_signal();
}

asio::io_context& EventLoop::context() {
  return state_->context;
}

struct WorkerPool::State {
  explicit State(size_t threads) : pool(threads) {}
  asio::thread_pool pool;
};

WorkerPool::WorkerPool(size_t threads) : state_(std::make_unique<State>(threads)) {}

WorkerPool::~WorkerPool() {
  state_->pool.join();
}

void WorkerPool::post(Task task) {
  asio::post(state_->pool, std::move(task));
}

// The reactor's epoll is edge-triggered, and it tries each operation once as it is started, in case
// its edge has passed. An Edge declines that try. It misses nothing, because it is back in the
// reactor's queue before its observer touches the socket.
struct SocketEvents::State {
  using Reactor = asio::detail::reactor;

  /// The reactor owns it, and it deletes itself on leaving the reactor for good.
  struct Edge : asio::detail::reactor_op {
    Edge(State& watcher, int direction)
        : reactor_op(asio::error_code(), &perform_edge, &complete_edge),
          state(&watcher),
          kind(direction) {}

    void enqueue() {
      starting = true;
      state->reactor.start_op(kind, state->descriptor, state->registration, this, false, true);
      starting = false;
    }

    static status perform_edge(reactor_op* base) {
      return static_cast<Edge*>(base)->starting ? not_done : done;
    }

    static void complete_edge(void* scheduler, asio::detail::operation* base,
                              const asio::error_code& /*error*/, size_t /*bytes*/) {
      auto* edge = static_cast<Edge*>(base);
      State* watcher = edge->state;
      const bool reading = edge->kind == Reactor::read_op;
      const bool wanted = watcher != nullptr && scheduler != nullptr;
      if (wanted && reading) {
        edge->enqueue();
        watcher->observer.on_readable();
        return;
      }
      if (watcher != nullptr) (reading ? watcher->readable : watcher->writable) = nullptr;
      delete edge;
      if (wanted) watcher->observer.on_writable();
    }

    State* state;  ///< Null once stopped.
    int kind;
    bool starting = false;
  };

  Reactor& reactor;
  Observer& observer;
  int descriptor = -1;
  Reactor::per_descriptor_data registration = nullptr;
  Edge* readable = nullptr;
  Edge* writable = nullptr;
};

SocketEvents::SocketEvents(EventLoop& loop, Observer& observer)
    : state_(new State{asio::use_service<State::Reactor>(loop.context()), observer}) {}

SocketEvents::~SocketEvents() {
  stop();
}

bool SocketEvents::start(int descriptor) {
  state_->descriptor = descriptor;
  if (state_->reactor.register_descriptor(descriptor, state_->registration) != 0) return false;
  state_->readable = new State::Edge(*state_, State::Reactor::read_op);
  state_->readable->enqueue();
  return true;
}

void SocketEvents::want_writable() {
  if (state_->writable != nullptr) return;
  state_->writable = new State::Edge(*state_, State::Reactor::write_op);
  state_->writable->enqueue();
}

void SocketEvents::stop() {
  for (State::Edge** edge : {&state_->readable, &state_->writable}) {
    if (*edge != nullptr) std::exchange(*edge, nullptr)->state = nullptr;
  }
  if (state_->registration == nullptr) return;
  state_->reactor.deregister_descriptor(state_->descriptor, state_->registration, false);
  state_->reactor.cleanup_descriptor_data(state_->registration);
}

}  // namespace oneseek::server
