#include "storage/store/waiting_lines.h"

#include <algorithm>
#include <utility>

namespace oneseek::storage {

void WaitingLines::wait(Waiter& waiter, Database database, Keys keys, std::string_view rivalry) {
  const std::lock_guard lock(mutex_);
  if (!waiter.in_line()) waiter.arrival_ = ++arrivals_;
  // The rivals come first, so that leaving wakes none of them.
  for (const std::string_view key : keys) {
    const auto line = lines_.find(Name{database, key});
    if (line != lines_.end() && !rivalry.empty()) spare_rivals(line, waiter, rivalry);
  }
  remove(waiter);
  waiter.aside_ = false;
  waiter.rivalry_ = rivalry;
  for (const std::string_view key : keys) {
    join(waiter, lines_.try_emplace({database, std::string(key)}).first);
  }
}

void WaitingLines::spare_rivals(Lines::iterator line, const Waiter& waiter,
                                std::string_view rivalry) {
  std::vector<const Line*> changed;
  for (auto& [arrival, place] : line->second) {
    if (!place.written || place.waiter == &waiter || place.waiter->rivalry_ != rivalry) continue;
    set_written(place, false);
    if (place.waiter->written_places_ > 0) continue;
    for (const auto its_line : place.waiter->lines_) changed.push_back(&its_line->second);
  }
  std::ranges::sort(changed);
  changed.erase(std::unique(changed.begin(), changed.end()), changed.end());
  for (const Line* each : changed) wake_front(*each);
}

bool WaitingLines::admit(Waiter& waiter, Database database, Keys keys, Standing standing) {
  const std::lock_guard lock(mutex_);
  if (waiter.in_line()) {
    if (!waiter.aside_ && waiter.written_places_ == 0) return false;
    const auto holds_it_up = [&](auto line) {
      return any_due_before(line->second, waiter.arrival_);
    };
    if (std::ranges::any_of(waiter.lines_, holds_it_up)) return false;
    if (waiter.aside_) remove(waiter);
    return true;
  }

  waiter.arrival_ = ++arrivals_;
  waiter.aside_ = standing == Standing::aside;
  waiter.rivalry_.clear();
  for (const std::string_view key : keys) {
    const auto line = lines_.find(Name{database, key});
    if (line == lines_.end() || !any_due_before(line->second, waiter.arrival_)) continue;
    join(waiter, line);
    set_written(line->second.at(waiter.arrival_), !waiter.aside_);
  }
  return !waiter.in_line();
}

void WaitingLines::note_replacement() {
  const std::lock_guard lock(mutex_);
  for (auto& [name, line] : lines_) mark(line);
}

void WaitingLines::mark_line(Database database, std::string_view key) {
  const std::lock_guard lock(mutex_);
  if (const auto line = lines_.find(Name{database, key}); line != lines_.end()) mark(line->second);
}

void WaitingLines::mark(Line& line) {
  for (auto& [arrival, place] : line) set_written(place, !place.waiter->aside_);
  wake_front(line);
}

void WaitingLines::set_written(Place& place, bool written) {
  if (std::exchange(place.written, written) == written) return;
  written ? ++place.waiter->written_places_ : --place.waiter->written_places_;
  written ? ++due_ : --due_;
}

void WaitingLines::join(Waiter& waiter, Lines::iterator line) {
  if (line->second.emplace(waiter.arrival_, Place{&waiter}).second) waiter.lines_.push_back(line);
  waiter.owner_ = this;
  occupied_ = true;
}

void WaitingLines::remove(Waiter& waiter) {
  const bool was_due = waiter.written_places_ > 0;
  for (const auto line : std::exchange(waiter.lines_, {})) {
    set_written(line->second.at(waiter.arrival_), false);
    line->second.erase(waiter.arrival_);
    if (was_due) wake_front(line->second);
    if (line->second.empty()) lines_.erase(line);
  }
  waiter.owner_ = nullptr;
  occupied_ = !lines_.empty();
}

bool WaitingLines::any_due_before(const Line& line, uint64_t arrival) {
  return std::any_of(line.begin(), line.lower_bound(arrival),
                     [](const auto& entry) { return entry.second.waiter->written_places_ > 0; });
}

void WaitingLines::wake_front(const Line& line) {
  for (const auto& [arrival, place] : line) {
    const bool due = place.waiter->written_places_ > 0;
    if (due || place.waiter->aside_) place.waiter->wake_();
    if (due) return;
  }
}

void Waiter::leave() {
  if (!in_line()) return;
  const std::lock_guard lock(owner_->mutex_);
  owner_->remove(*this);
}

}  // namespace oneseek::storage
