#pragma once

#include <vector>

#include "oneseek/result.h"
#include "server/pubsub/topics.h"

namespace oneseek::server::pubsub {

/// What one request has published so far. Nobody hears of it unless it is handed to the Courier, so
/// a request that is undone only has to `clear` it.
class Outbox {
 public:
  Outbox(const Topics& topics, BufferBudget& budget) : topics_(topics), budget_(budget) {}

  /// Addresses a message to those who subscribe now, and says how many they are. Replicas get it
  /// too. With no receiver, nothing is copied. An error, and no change, if it does not fit.
  [[nodiscard]] Result<size_t> publish(TopicKind kind, std::string_view channel,
                                       std::string_view payload);
  /// Never fails the request. If the line does not fit, the monitors are dismissed instead.
  void show_monitors(std::string_view line);

  [[nodiscard]] bool empty() const { return deliveries_.empty(); }
  /// Whether it holds more than lines for monitors.
  [[nodiscard]] bool has_published() const { return published_bytes_ != 0; }
  [[nodiscard]] std::vector<Delivery> take();
  void clear() { static_cast<void>(take()); }

 private:
  /// Gives the deliveries from `first` on their message, if `total_bytes` stays within the limit.
  [[nodiscard]] Result<> fill(size_t first, std::string_view channel, std::string_view payload,
                              size_t& total_bytes, size_t limit_bytes);

  const Topics& topics_;
  BufferBudget& budget_;
  std::vector<Delivery> deliveries_;
  size_t published_bytes_ = 0;
  size_t monitored_bytes_ = 0;
};

}  // namespace oneseek::server::pubsub
