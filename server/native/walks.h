#pragma once

#include <optional>
#include <string>

#include "server/data.h"
#include "server/native/export.h"
#include "server/session/demand.h"
#include "server/session/dump_stream.h"
#include "server/session/replies.h"

namespace oneseek::server::native {

/// One connection's requests that go through a database's keys: SCAN, COUNT, EXPORT and DUMP.
class Walks {
 public:
  Walks(const Data& data, Demand demand) : data_(data), demand_(demand) {}

  /// It may take long, and so is for a job.
  void serve(const proto::Request& request, storage::Database database, Replies& replies);

 private:
  struct SnapshotScan {
    std::string snapshot_name;
    storage::Reader reader;
  };

  void scan_or_count(const proto::Request& request, storage::Database database, Replies& replies);
  [[nodiscard]] Result<storage::Reader> reader_for(const proto::Request& request);
  [[nodiscard]] Result<> start_export(const proto::Request& request, storage::Database database);
  [[nodiscard]] Export::Portion export_next(const proto::Request& request,
                                            storage::Database database);
  [[nodiscard]] Result<proto::Response> dump_next(const proto::Request& request,
                                                  storage::Database database);

  const Data& data_;
  const Demand demand_;
  std::optional<SnapshotScan> scan_;
  std::unique_ptr<Export> export_;
  std::unique_ptr<DumpStream> dump_;
};

}  // namespace oneseek::server::native
