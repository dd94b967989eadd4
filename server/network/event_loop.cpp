#include "server/network/event_loop.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <span>
#include <system_error>
#include <utility>

#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

constexpr int kMaxEventsInRound = 128;
constexpr uint32_t kInputEvents = EPOLLIN | EPOLLRDHUP | EPOLLET;

int value_or_throw(int result) {
  if (result < 0) throw std::system_error(errno, std::generic_category());
  return result;
}

int control_epoll(int epoll, int operation, int descriptor, uint32_t events, void* owner) {
  epoll_event wanted{.events = events, .data = {.ptr = owner}};
  return epoll_ctl(epoll, operation, descriptor, &wanted);
}

EventLoop::SocketEvents decode_events(uint32_t events) {
  const bool gone = (events & (EPOLLHUP | EPOLLERR)) != 0;
  const bool finished = gone || (events & EPOLLRDHUP) != 0;
  return {.readable = finished || (events & EPOLLIN) != 0,
          .writable = gone || (events & EPOLLOUT) != 0,
          .peer_finished = finished,
          .peer_gone = gone};
}

}  // namespace

// Each ring of the bell or the alarm is a new edge, so neither is ever read.
EventLoop::EventLoop()
    : epoll_(value_or_throw(epoll_create1(EPOLL_CLOEXEC))),
      bell_(value_or_throw(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK))),
      alarm_(value_or_throw(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC))) {
  value_or_throw(control_epoll(epoll_, EPOLL_CTL_ADD, bell_, kInputEvents, &posted_));
  value_or_throw(control_epoll(epoll_, EPOLL_CTL_ADD, alarm_, kInputEvents, &timers_));
}

EventLoop::~EventLoop() {
  for (const int descriptor : {alarm_, bell_, epoll_}) close(descriptor);
}

void EventLoop::run() {
  std::array<epoll_event, kMaxEventsInRound> events;
  while (!stopped_) {
    const bool asleep = fall_asleep();
    const int count = epoll_wait(epoll_, events.data(), kMaxEventsInRound, asleep ? -1 : 0);
    storage::invariant(count >= 0 || errno == EINTR, "the loop's epoll descriptor works");
    if (asleep) wake_up();
    for (const epoll_event& event : std::span(events).first(count < 0 ? 0 : count)) {
      if (event.data.ptr == &timers_) {
        run_timers();
      } else if (event.data.ptr != &posted_) {
        static_cast<Observer*>(event.data.ptr)->on_events(decode_events(event.events));
      }
    }
    run_tasks();
  }
}

bool EventLoop::fall_asleep() {
  const std::lock_guard lock(mutex_);
  return asleep_ = posted_.empty();
}

void EventLoop::wake_up() {
  const std::lock_guard lock(mutex_);
  asleep_ = false;
}

void EventLoop::post(Task task) {
  std::unique_lock lock(mutex_);
  posted_.push_back(std::move(task));
  if (!std::exchange(asleep_, false)) return;
  lock.unlock();
  eventfd_write(bell_, 1);
}

void EventLoop::run_tasks() {
  {
    const std::lock_guard lock(mutex_);
    running_.swap(posted_);
  }
  for (Task& task : running_) std::exchange(task, nullptr)();
  running_.clear();
}

void EventLoop::after(std::chrono::microseconds delay, Task task) {
  at(std::chrono::steady_clock::now() + delay, std::move(task));
}

EventLoop::Timer EventLoop::at(std::chrono::steady_clock::time_point due, Task task) {
  const auto timer = timers_.emplace(Timer{due, ++timers_set_}, std::move(task)).first;
  if (timer == timers_.begin()) set_alarm();
  return timer->first;
}

void EventLoop::run_timers() {
  const auto now = std::chrono::steady_clock::now();
  while (!timers_.empty() && timers_.begin()->first.first <= now) {
    post(std::move(timers_.extract(timers_.begin()).mapped()));
  }
  if (!timers_.empty()) set_alarm();
}

void EventLoop::set_alarm() {
  const std::chrono::nanoseconds due = timers_.begin()->first.first.time_since_epoch();
  constexpr std::chrono::seconds kSecond{1};
  const itimerspec setting{.it_value = {due / kSecond, (due % kSecond).count()}};
  timerfd_settime(alarm_, TFD_TIMER_ABSTIME, &setting, nullptr);
}

bool EventLoop::watch(int descriptor, Observer& observer) {
  return control_epoll(epoll_, EPOLL_CTL_ADD, descriptor, kInputEvents, &observer) == 0;
}

void EventLoop::watch_writes(int descriptor, Observer& observer, bool wanted) {
  const uint32_t events = wanted ? kInputEvents | EPOLLOUT : kInputEvents;
  control_epoll(epoll_, EPOLL_CTL_MOD, descriptor, events, &observer);
}

void EventLoop::unwatch(int descriptor) {
  control_epoll(epoll_, EPOLL_CTL_DEL, descriptor, 0, nullptr);
}

}  // namespace oneseek::server
