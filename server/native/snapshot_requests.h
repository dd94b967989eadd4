#pragma once

#include <memory>

#include "proto/messages.h"
#include "server/session/services.h"
#include "storage/snapshot/catalog.h"

namespace oneseek::server::native {

/// One connection's requests about named snapshots, with the pull or push that it has under way.
class SnapshotRequests {
 public:
  /// Whether `op` reads or writes a whole snapshot.
  [[nodiscard]] static bool is_lengthy(proto::Op op);

  /// It waits for the disk.
  [[nodiscard]] Result<> serve(const Services& services, const proto::Request& request,
                               proto::Response& response);

 private:
  [[nodiscard]] Result<> begin_pull(const storage::Catalog& catalog, std::string_view name,
                                    proto::Response& response);
  [[nodiscard]] Result<> pull_chunk(proto::Response& response);
  [[nodiscard]] Result<> begin_push(storage::Catalog& catalog, const proto::Request& request);
  [[nodiscard]] Result<> push_chunk(std::string_view chunk);
  [[nodiscard]] Result<> commit_push(proto::Response& response);

  std::shared_ptr<const storage::Snapshot> pull_;
  uint64_t pulled_bytes_ = 0;
  std::unique_ptr<storage::Upload> push_;
  uint64_t promised_bytes_ = 0;
};

}  // namespace oneseek::server::native
