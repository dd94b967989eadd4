#include "server/metrics/activity.h"

#include <algorithm>

namespace oneseek::server {
namespace {

/// Calls `visit` with each figure of `one` and the same figure of `other`.
template <typename One, typename Other, typename Visit>
void for_each_figure(One& one, Other& other, Visit visit) {
  visit(one.hits, other.hits);
  visit(one.misses, other.misses);
  visit(one.input_bytes, other.input_bytes);
  visit(one.output_bytes, other.output_bytes);
  for (size_t id = 0; id < Activity::kMaxCommands; ++id) {
    visit(one.commands[id].calls, other.commands[id].calls);
    visit(one.commands[id].time_ns, other.commands[id].time_ns);
    visit(one.commands[id].rejected_calls, other.commands[id].rejected_calls);
    visit(one.commands[id].failed_calls, other.commands[id].failed_calls);
  }
}

}  // namespace

void Activity::count_error(std::string_view text) {
  // A script can make up its errors, and they must neither fill memory nor garble INFO.
  constexpr size_t kMaxKinds = 128;
  constexpr size_t kMaxKindBytes = 32;
  const auto is_plain = [](char byte) {
    return (byte >= 'A' && byte <= 'Z') || (byte >= '0' && byte <= '9') || byte == '_';
  };
  std::string_view kind = text.substr(0, text.find(' '));
  const std::lock_guard lock(mutex_);
  if (kind.empty() || kind.size() > kMaxKindBytes || !std::ranges::all_of(kind, is_plain) ||
      (errors_.size() >= kMaxKinds && !errors_.contains(kind))) {
    kind = "ERR";
  }
  ++errors_[std::string(kind)];
}

Activity::Figures<uint64_t> Activity::figures() const {
  Figures<uint64_t> sums;
  for (const Stripe& each : stripes_) {
    for_each_figure(sums, each, [](uint64_t& sum, const auto& counter) { sum += counter; });
  }
  return sums;
}

std::map<std::string, uint64_t, std::less<>> Activity::errors() const {
  const std::lock_guard lock(mutex_);
  return errors_;
}

Activity::Totals Activity::since_reset(Totals totals) const {
  const std::lock_guard lock(mutex_);
  // They may have been read just before a reset.
  for (const auto& [name, then] : totals_at_reset_) totals[name] -= std::min(totals[name], then);
  return totals;
}

void Activity::reset(Totals totals) {
  const Figures<uint64_t> zeros;
  for (Stripe& each : stripes_) {
    for_each_figure(each, zeros, [](auto& counter, uint64_t zero) { counter = zero; });
  }
  const std::lock_guard lock(mutex_);
  errors_.clear();
  totals_at_reset_ = std::move(totals);
}

}  // namespace oneseek::server
