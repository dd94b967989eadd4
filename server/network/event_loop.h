#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <mutex>
#include <vector>

namespace oneseek::server {

using Task = std::function<void()>;

/// Runs one network thread. Each round polls once, tells the sockets that have changed, and then
/// runs the tasks that were posted until then. Only `post` may be called from other threads.
///
/// It is edge-triggered, so watching a socket costs no system call for each request. Asio's
/// operations cost one each time they are started: a read that finds nothing, or an epoll_ctl.
class EventLoop {
 public:
  struct SocketEvents {
    bool readable;  ///< It is not said again for the same bytes.
    bool writable;
    bool peer_finished;  ///< Nothing follows the bytes that have arrived.
    bool peer_gone;      ///< Nor can the peer receive.
  };

  /// Destroy one only from a task: until then, the round may still hold events for it.
  class Observer {
   public:
    virtual ~Observer() = default;
    virtual void on_events(SocketEvents events) = 0;
  };

  /// Throws std::system_error if it cannot get its three descriptors.
  EventLoop();
  EventLoop(const EventLoop&) = delete;
  EventLoop& operator=(const EventLoop&) = delete;
  ~EventLoop();

  /// Until `stop`.
  void run();
  void stop() { stopped_ = true; }
  void post(Task task);
  void after(std::chrono::microseconds delay, Task task);
  /// When it is due, and a serial number.
  using Timer = std::pair<std::chrono::steady_clock::time_point, uint64_t>;
  Timer at(std::chrono::steady_clock::time_point due, Task task);
  /// A timer that has come due has been posted, and runs all the same.
  void cancel(const Timer& timer) { timers_.erase(timer); }

  /// False if the kernel can watch no more sockets.
  [[nodiscard]] bool watch(int descriptor, Observer& observer);
  /// Sets whether room to write is an event. A Unix socket would report it after every reply.
  void watch_writes(int descriptor, Observer& observer, bool wanted);
  /// Closing is not enough: whoever reads /proc can keep the socket open for a moment longer.
  void unwatch(int descriptor);

 private:
  /// False, unless there is nothing to run and `post` now knows to wake the thread.
  [[nodiscard]] bool fall_asleep();
  void wake_up();
  void run_timers();
  void set_alarm();
  void run_tasks();

  const int epoll_;
  const int bell_;   ///< An eventfd that `post` writes to.
  const int alarm_;  ///< A timerfd, set to the first of `timers_`.
  bool stopped_ = false;
  std::map<Timer, Task> timers_;
  uint64_t timers_set_ = 0;
  std::vector<Task> running_;  ///< Kept only for its capacity.

  std::mutex mutex_;
  std::vector<Task> posted_;
  bool asleep_ = false;
};

}  // namespace oneseek::server
