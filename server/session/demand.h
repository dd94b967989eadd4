#pragma once

#include <atomic>

#include "server/session/services.h"

namespace oneseek::server {

/// Whether the outcome of a job is still wanted. Long work asks as it goes, from any thread.
class Demand {
 public:
  /// Lapses when the client has gone, or a shutdown has run out of patience.
  [[nodiscard]] static Demand for_read(const Services& services, const ClientRecord& client) {
    return {services, &client};
  }
  /// A write is wanted even if nobody hears of it, so this lapses only in such a shutdown.
  [[nodiscard]] static Demand for_write(const Services& services) { return {services, nullptr}; }

  [[nodiscard]] bool lapsed() const {
    return services_.abandon_work || (client_ != nullptr && client_->gone);
  }
  /// An error once it has lapsed.
  [[nodiscard]] Result<> check() const {
    if (!lapsed()) return {};
    return fail(ErrorCode::unavailable,
                services_.abandon_work ? "the server is shutting down" : "the client has gone");
  }
  /// The same for work that has proved long, which a shutdown does not wait for at all.
  [[nodiscard]] Result<> check_long_work() const {
    if (services_.stopping) return fail(ErrorCode::unavailable, "the server is shutting down");
    return check();
  }

 private:
  Demand(const Services& services, const ClientRecord* client)
      : services_(services), client_(client) {}

  const Services& services_;
  const ClientRecord* client_;
};

}  // namespace oneseek::server
