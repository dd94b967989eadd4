#include "server/native/snapshot_requests.h"

#include <fmt/format.h>

#include <utility>

#include "server/log.h"
#include "storage/system/invariant.h"

namespace oneseek::server::native {
namespace {

void describe_snapshot(const storage::SnapshotInfo& info, proto::Response& response) {
  proto::SnapshotInfo& described = *response.add_snapshots();
  described.set_name(info.name);
  described.set_keys(info.keys);
  described.set_size_bytes(info.size_bytes);
  described.set_switched_at_ms(info.switched_at_ms);
  described.set_has_previous(info.has_previous);
  described.set_fingerprint_bits(info.fingerprint_bits);
  described.set_damage(info.damage);
}

Result<> report_switch(const Result<storage::SnapshotInfo>& info, std::string_view how,
                       proto::Response& response) {
  ONESEEK_TRY(info);
  log_info(fmt::format("snapshot {} was {}: {} keys", info->name, how, info->keys));
  describe_snapshot(*info, response);
  return {};
}

tl::unexpected<Error> no_transfer(std::string_view kind) {
  return fail(ErrorCode::invalid_argument,
              fmt::format("this connection has no {} under way; begin one first", kind));
}

}  // namespace

bool SnapshotRequests::is_lengthy(proto::Op op) {
  return op == proto::OP_SNAPSHOT_CREATE || op == proto::OP_SNAPSHOT_RESTORE ||
         op == proto::OP_PUSH_COMMIT;
}

Result<> SnapshotRequests::serve(const Services& services, const proto::Request& request,
                                 proto::Response& response) {
  const Data& data = services.data;
  const Result<storage::Catalog*> found = data.catalog();
  ONESEEK_TRY(found);
  storage::Catalog& catalog = **found;
  storage::Engine& engine = **data.engine();
  const std::string& name = request.snapshot();
  const auto hides_nothing = [&](const storage::Snapshot& snapshot) {
    return check_databases(snapshot.read(), "the snapshot " + name, services.config.databases);
  };
  switch (request.op()) {
    case proto::OP_SNAPSHOT_CREATE:
      return report_switch(catalog.create(name, engine), "created", response);
    case proto::OP_SNAPSHOT_LIST:
      for (const storage::SnapshotInfo& info : catalog.list()) describe_snapshot(info, response);
      return {};
    case proto::OP_SNAPSHOT_DELETE:
      ONESEEK_TRY(catalog.remove(name));
      log_info(fmt::format("snapshot {} was deleted", name));
      return {};
    case proto::OP_SNAPSHOT_ROLLBACK:
      return report_switch(catalog.rollback(name), "rolled back", response);
    case proto::OP_SNAPSHOT_RESTORE:
      ONESEEK_TRY(catalog.restore(name, engine, !request.overwrite(), hides_nothing));
      log_info(fmt::format("snapshot {} has replaced the live data", name));
      return {};
    case proto::OP_PULL_BEGIN:
      return begin_pull(catalog, name, response);
    case proto::OP_PULL_CHUNK:
      return pull_chunk(response);
    case proto::OP_PUSH_BEGIN:
      return begin_push(catalog, request);
    case proto::OP_PUSH_CHUNK:
      return push_chunk(request.value());
    default:
      storage::invariant(request.op() == proto::OP_PUSH_COMMIT, "the request is about snapshots");
      return commit_push(response);
  }
}

Result<> SnapshotRequests::begin_pull(const storage::Catalog& catalog, std::string_view name,
                                      proto::Response& response) {
  *this = {};
  const auto snapshot = catalog.find(name);
  ONESEEK_TRY(snapshot);
  pull_ = *snapshot;
  response.set_number(static_cast<int64_t>(pull_->size_bytes()));
  return {};
}

Result<> SnapshotRequests::pull_chunk(proto::Response& response) {
  if (!pull_) return no_transfer("pull");
  Result<std::string> chunk = pull_->read_bytes(pulled_bytes_, proto::kMaxChunkBytes);
  if (!chunk || chunk->empty()) pull_.reset();
  ONESEEK_TRY(chunk);
  pulled_bytes_ += chunk->size();
  response.set_value(std::move(*chunk));
  return {};
}

Result<> SnapshotRequests::begin_push(storage::Catalog& catalog, const proto::Request& request) {
  *this = {};
  auto upload = catalog.upload(request.snapshot());
  ONESEEK_TRY(upload);
  push_ = std::move(*upload);
  promised_bytes_ = request.size_bytes();
  return {};
}

Result<> SnapshotRequests::push_chunk(std::string_view chunk) {
  std::unique_ptr<storage::Upload> push = std::move(push_);  // An error ends it.
  if (!push) return no_transfer("push");
  if (chunk.size() > proto::kMaxChunkBytes) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a chunk may have at most {} MiB", proto::kMaxChunkBytes >> 20));
  }
  if (push->size_bytes() + chunk.size() > promised_bytes_) {
    return fail(
        ErrorCode::invalid_argument,
        fmt::format("the push is longer than the {} bytes that it announced", promised_bytes_));
  }
  ONESEEK_TRY(push->append(chunk));
  push_ = std::move(push);
  return {};
}

Result<> SnapshotRequests::commit_push(proto::Response& response) {
  const std::unique_ptr<storage::Upload> push = std::move(push_);
  if (!push) return no_transfer("push");
  if (push->size_bytes() != promised_bytes_) {
    return fail(ErrorCode::invalid_argument,
                fmt::format("the push has {} of the {} bytes that it announced", push->size_bytes(),
                            promised_bytes_));
  }
  return report_switch(push->commit(), "pushed", response);
}

}  // namespace oneseek::server::native
