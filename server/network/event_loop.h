#pragma once

#include <chrono>
#include <functional>
#include <initializer_list>
#include <memory>

namespace asio {
class io_context;
}

namespace oneseek::server {

using Task = std::function<void()>;

/// An io_context for one thread. Only `post` and `stop` may be called from others.
class EventLoop {
 public:
  EventLoop();
  ~EventLoop();

  /// Until `stop`.
  void run();
  void stop();
  /// Runs `task` on the loop's thread, after the sockets that are ready now have been served.
  void post(Task task);
  void after(std::chrono::microseconds delay, Task task);
  /// From now on these signals call `handler` on the loop's thread.
  void on_signals(std::initializer_list<int> signals, std::function<void(int)> handler);

  [[nodiscard]] asio::io_context& context();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Threads that may block.
class WorkerPool {
 public:
  explicit WorkerPool(size_t threads);
  /// Waits for all tasks.
  ~WorkerPool();

  /// From any thread.
  void post(Task task);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Tells when a socket's state changes, at the cost of no system call. Asio's own operations cost
/// one each time they are started: a read that finds nothing, or an epoll_ctl for a wait.
class SocketEvents {
 public:
  class Observer {
   public:
    virtual ~Observer() = default;
    /// More has arrived, or the peer has closed. It is not said again for the same bytes.
    virtual void on_readable() = 0;
    virtual void on_writable() = 0;
  };

  SocketEvents(EventLoop& loop, Observer& observer);
  ~SocketEvents();

  /// False if the kernel can watch no more sockets.
  [[nodiscard]] bool start(int descriptor);
  /// Asks for one `on_writable`. Call it right after a write that the socket had no room for.
  void want_writable();
  /// No call follows. Close the descriptor next.
  void stop();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace oneseek::server
