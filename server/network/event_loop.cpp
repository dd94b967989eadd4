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

struct EventLoop::Parts {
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

EventLoop::EventLoop() : parts_(std::make_unique<Parts>()) {
  parts_->reactor.init_task();
}

EventLoop::~EventLoop() = default;

void EventLoop::run() {
  parts_->context.run();
}

void EventLoop::stop() {
  parts_->context.stop();
}

void EventLoop::post(Task task) {
  asio::post(parts_->context, std::move(task));
}

void EventLoop::after(std::chrono::microseconds delay, Task task) {
  auto timer = std::make_shared<asio::steady_timer>(parts_->context, delay);
  timer->async_wait([timer, due = std::move(task)](const asio::error_code&) { due(); });
}

void EventLoop::on_signals(std::initializer_list<int> signals, std::function<void(int)> handler) {
  parts_->signals.emplace(parts_->context);
  for (const int signal : signals) parts_->signals->add(signal);
  parts_->signal_handler = std::move(handler);
  parts_->await_signal();
}

asio::io_context& EventLoop::context() {
  return parts_->context;
}

struct WorkerPool::Parts {
  explicit Parts(size_t threads) : pool(threads) {}
  asio::thread_pool pool;
};

WorkerPool::WorkerPool(size_t threads) : parts_(std::make_unique<Parts>(threads)) {}

WorkerPool::~WorkerPool() {
  parts_->pool.join();
}

void WorkerPool::post(Task task) {
  asio::post(parts_->pool, std::move(task));
}

// The reactor's epoll is edge-triggered, and it tries each operation once as it is started, in case
// its edge has passed. An Edge declines that try. It misses nothing, because it is back in the
// reactor's queue before its listener touches the socket.
struct SocketEvents::Parts {
  using Reactor = asio::detail::reactor;

  /// The reactor owns it, and it deletes itself on leaving the reactor for good.
  struct Edge : asio::detail::reactor_op {
    Edge(Parts& watcher, int direction)
        : reactor_op(asio::error_code(), &perform_edge, &complete_edge),
          parts(&watcher),
          kind(direction) {}

    void enqueue() {
      starting = true;
      parts->reactor.start_op(kind, parts->descriptor, parts->registration, this, false, true);
      starting = false;
    }

    static status perform_edge(reactor_op* base) {
      return static_cast<Edge*>(base)->starting ? not_done : done;
    }

    static void complete_edge(void* scheduler, asio::detail::operation* base,
                              const asio::error_code& /*error*/, size_t /*bytes*/) {
      auto* edge = static_cast<Edge*>(base);
      Parts* watcher = edge->parts;
      const bool reading = edge->kind == Reactor::read_op;
      const bool wanted = watcher != nullptr && scheduler != nullptr;
      if (wanted && reading) {
        edge->enqueue();
        watcher->listener.on_readable();
        return;
      }
      if (watcher != nullptr) (reading ? watcher->readable : watcher->writable) = nullptr;
      delete edge;
      if (wanted) watcher->listener.on_writable();
    }

    Parts* parts;  ///< Null once stopped.
    int kind;
    bool starting = false;
  };

  Reactor& reactor;
  Listener& listener;
  int descriptor = -1;
  Reactor::per_descriptor_data registration = nullptr;
  Edge* readable = nullptr;
  Edge* writable = nullptr;
};

SocketEvents::SocketEvents(EventLoop& loop, Listener& listener)
    : parts_(new Parts{asio::use_service<Parts::Reactor>(loop.context()), listener}) {}

SocketEvents::~SocketEvents() {
  stop();
}

bool SocketEvents::start(int descriptor) {
  parts_->descriptor = descriptor;
  if (parts_->reactor.register_descriptor(descriptor, parts_->registration) != 0) return false;
  parts_->readable = new Parts::Edge(*parts_, Parts::Reactor::read_op);
  parts_->readable->enqueue();
  return true;
}

void SocketEvents::want_writable() {
  if (parts_->writable != nullptr) return;
  parts_->writable = new Parts::Edge(*parts_, Parts::Reactor::write_op);
  parts_->writable->enqueue();
}

void SocketEvents::stop() {
  for (Parts::Edge** edge : {&parts_->readable, &parts_->writable}) {
    if (*edge != nullptr) std::exchange(*edge, nullptr)->parts = nullptr;
  }
  if (parts_->registration == nullptr) return;
  parts_->reactor.deregister_descriptor(parts_->descriptor, parts_->registration, false);
  parts_->reactor.cleanup_descriptor_data(parts_->registration);
}

}  // namespace oneseek::server
