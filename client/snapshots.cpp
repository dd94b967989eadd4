#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>

#include "client/responses.h"
#include "client/shared_state.h"
#include "oneseek/client.h"

namespace oneseek {
namespace {

/// How many chunks of a transfer are in flight at once.
constexpr uint64_t kWindowChunks = 8;

/// Runs one window of a transfer, and gives `take` each response until something fails.
template <typename Taker>
Result<> run_window(client::Connection& connection, std::string_view frames, const Taker& take) {
  Result<> outcome;
  connection.run(frames, [&](const Result<proto::Response*>& reply) {
    if (outcome) outcome = reply ? take(**reply) : fail(reply.error());
  });
  return outcome;
}

tl::unexpected<Error> unreadable(const std::string& path) {
  return fail(errno == ENOENT ? ErrorCode::not_found : ErrorCode::io,
              path + ": " + client::errno_text());
}

/// Appends the requests that carry the next window of `file`, and moves `offset` past it.
Result<> append_window(std::string& frames, int file, const std::string& path, uint64_t& offset,
                       uint64_t file_bytes) {
  proto::Request request = client::make_request(proto::OP_PUSH_CHUNK);
  std::string& chunk = *request.mutable_value();
  for (uint64_t chunks = 0; chunks < kWindowChunks && offset < file_bytes; ++chunks) {
    chunk.resize(std::min<uint64_t>(proto::kMaxChunkBytes, file_bytes - offset));
    const ssize_t got = ::pread(file, chunk.data(), chunk.size(), static_cast<off_t>(offset));
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) return unreadable(path);
    if (got == 0) return fail(ErrorCode::io, path + " became shorter while it was being pushed");
    chunk.resize(got);
    offset += got;
    if (auto encoded = client::append_request(frames, request); !encoded) return encoded;
  }
  return {};
}

}  // namespace

Result<> Client::create_snapshot(std::string_view name) const {
  return shared_->call(client::make_request(proto::OP_SNAPSHOT_CREATE, name))
      .map(client::nothing_more);
}

Result<std::vector<SnapshotInfo>> Client::list_snapshots() const {
  const auto response = shared_->call(client::make_request(proto::OP_SNAPSHOT_LIST));
  if (!response) return fail(response.error());
  std::vector<SnapshotInfo> snapshots;
  for (const proto::SnapshotInfo& each : response->snapshots()) {
    snapshots.push_back({each.name(), each.keys(), each.size_bytes(),
                         TimePoint(std::chrono::milliseconds(each.switched_at_ms())),
                         each.has_previous(), each.fingerprint_bits(), each.damage()});
  }
  return snapshots;
}

Result<> Client::delete_snapshot(std::string_view name) const {
  return shared_->call(client::make_request(proto::OP_SNAPSHOT_DELETE, name))
      .map(client::nothing_more);
}

Result<> Client::rollback_snapshot(std::string_view name) const {
  return shared_->call(client::make_request(proto::OP_SNAPSHOT_ROLLBACK, name))
      .map(client::nothing_more);
}

Result<> Client::restore_snapshot(std::string_view name, const RestoreOptions& options) const {
  proto::Request request = client::make_request(proto::OP_SNAPSHOT_RESTORE, name);
  request.set_overwrite(options.overwrite);
  return shared_->call(request).map(client::nothing_more);
}

Result<> Client::pull_snapshot(
    std::string_view name,
    const std::function<Result<>(std::string_view piece, uint64_t file_bytes)>& write) const {
  client::Lease lease;
  const auto begun =
      shared_->router->call(0, client::make_request(proto::OP_PULL_BEGIN, name), &lease);
  if (!begun) return fail(begun.error());
  std::string one_request;
  if (auto encoded =
          client::append_request(one_request, client::make_request(proto::OP_PULL_CHUNK));
      !encoded) {
    return encoded;
  }

  const uint64_t file_bytes = begun->number();
  uint64_t left_bytes = file_bytes;
  bool ended = false;
  const auto take = [&](const proto::Response& response) -> Result<> {
    const std::string& piece = response.value();
    ended = piece.empty();
    if (piece.size() > left_bytes || (ended && left_bytes > 0)) return client::misshapen_reply();
    left_bytes -= piece.size();
    return ended ? Result<>() : write(piece, file_bytes);
  };
  while (!ended) {
    // Never more than the file can fill, so that nothing is asked for after its end.
    const uint64_t chunks =
        std::clamp<uint64_t>(left_bytes / proto::kMaxChunkBytes, 1, kWindowChunks);
    std::string frames;
    for (uint64_t chunk = 0; chunk < chunks; ++chunk) frames += one_request;
    if (auto pulled = run_window(*lease.connection, frames, take); !pulled) return pulled;
  }
  lease.give_back();
  return {};
}

Result<> Client::push_snapshot(
    std::string_view name, const std::string& path,
    const std::function<void(uint64_t sent_bytes, uint64_t file_bytes)>& progress) const {
  const client::Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status{};
  if (file.number() < 0 || ::fstat(file.number(), &status) != 0) return unreadable(path);
  if (!S_ISREG(status.st_mode)) {
    return fail(ErrorCode::invalid_argument, path + " is not a regular file");
  }
  const uint64_t file_bytes = status.st_size;

  proto::Request begin = client::make_request(proto::OP_PUSH_BEGIN, name);
  begin.set_size_bytes(file_bytes);
  client::Lease lease;
  if (const auto begun = shared_->router->call(0, begin, &lease); !begun)
    return fail(begun.error());

  std::string frames;
  for (uint64_t offset = 0; offset < file_bytes; frames.clear()) {
    auto pushed = append_window(frames, file.number(), path, offset, file_bytes).and_then([&] {
      return run_window(*lease.connection, frames, [](const auto&) { return Result<>(); });
    });
    if (!pushed) return pushed;
    if (progress) progress(offset, file_bytes);
  }
  const auto committed = lease.connection->call(client::make_request(proto::OP_PUSH_COMMIT));
  if (!committed) return fail(committed.error());
  lease.give_back();
  return {};
}

}  // namespace oneseek
