#include "server/native/reads.h"

#include <algorithm>
#include <vector>

#include "server/native/wire.h"
#include "storage/system/invariant.h"

namespace oneseek::server::native {
namespace {

using Items = std::vector<std::optional<storage::Item>>;

/// Enough for their cache misses to overlap, and few enough to stop soon after a limit is passed.
constexpr size_t kKeysAtOnce = 16;

Result<> get_values(storage::Reader& reader, std::span<const std::string_view> keys, Items& items,
                    proto::Response& response) {
  items.resize(keys.size());
  size_t total_bytes = 0;
  for (size_t first = 0; first < keys.size(); first += kKeysAtOnce) {
    const size_t count = std::min(kKeysAtOnce, keys.size() - first);
    const auto found = std::span(items).subspan(first, count);
    ONESEEK_TRY(reader.get_many(keys.subspan(first, count), found));
    for (const auto& item : found) {
      response.add_present(item.has_value());
      if (item) total_bytes += item->value.size();
    }
    if (total_bytes > proto::kMaxBodyBytes) return fail(response_too_large());
  }
  return {};
}

Result<> find_members(storage::Reader& reader, std::span<const std::string_view> keys,
                      proto::Response& response) {
  for (const std::string_view key : keys) {
    const Result<bool> present = reader.contains(key);
    ONESEEK_TRY(present);
    response.add_present(*present);
  }
  return {};
}

Result<> find_time_left(storage::Reader& reader, std::string_view key, proto::Response& response) {
  const auto item = reader.get(key, storage::Fetch::size_only);
  ONESEEK_TRY(item);
  response.set_yes(item->has_value());
  if (*item) response.add_types(wire_type((*item)->type));
  if (*item && (*item)->expires_at_ms != storage::kNoExpiry) {
    response.set_number(std::max<int64_t>(1, (*item)->expires_at_ms - reader.now_ms()));
  }
  return {};
}

/// It does not reply if the reader is interrupted.
void answer_lookup(storage::Reader& reader, proto::Op op, std::span<const std::string_view> keys,
                   Replies& replies, Activity& activity) {
  if (op == proto::OP_GET) {
    const auto item = reader.get(keys[0]);
    if (reader.interruption()) return;
    if (!item) return reply_error(replies, op, item.error(), reader.take_ticket());
    activity.count_lookups(1, *item ? 1 : 0);
    return reply_item(replies, op, *item, reader.take_ticket());
  }
  proto::Response response;
  Items items;
  const Result<> found = op == proto::OP_MGET     ? get_values(reader, keys, items, response)
                         : op == proto::OP_EXISTS ? find_members(reader, keys, response)
                                                  : find_time_left(reader, keys[0], response);
  if (reader.interruption()) return;
  if (!found) return reply_error(replies, op, found.error(), reader.take_ticket());
  activity.count_lookups(keys.size(),
                         response.yes() ? 1 : std::ranges::count(response.present(), true));
  reply(replies, op, response, reader.take_ticket(), items);
}

}  // namespace

void serve_lookup(Session& session, storage::Reader& reader, proto::Op op,
                  std::span<const std::string_view> keys) {
  Activity& activity = session.services().activity;
  reader.hurry(0);
  answer_lookup(reader, op, keys, session.replies(), activity);
  const bool interrupted = reader.interruption().has_value();
  reader.hurry(std::nullopt);
  if (!interrupted) return;
  session.offload(
      [patient = reader, op, &activity,
       copies = std::vector<std::string>(keys.begin(), keys.end())](Replies& replies) mutable {
        answer_lookup(patient, op, std::vector<std::string_view>(copies.begin(), copies.end()),
                      replies, activity);
      },
      Session::JobLength::brief);
}

Result<std::shared_ptr<const storage::Snapshot>> snapshot_of(const Data& data,
                                                             const proto::Request& request) {
  if (request.snapshot().empty()) return nullptr;
  return data.catalog().and_then(
      [&](const storage::Catalog* catalog) { return catalog->find(request.snapshot()); });
}

}  // namespace oneseek::server::native
