#include "server/native/reads.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "server/native/wire.h"
#include "server/session/walk.h"
#include "storage/base/glob.h"
#include "storage/system/invariant.h"

namespace oneseek::server::native {
namespace {

using Items = std::vector<std::optional<storage::Item>>;

/// Enough for their cache misses to overlap, and few enough to stop soon after a limit is passed.
constexpr size_t kKeysAtOnce = 16;
constexpr size_t kScanPageBytes = size_t{1} << 20;
/// Matching costs up to the product of the pattern's and the key's lengths.
constexpr uint64_t kScanPageSteps = uint64_t{1} << 28;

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
  if (*item && (*item)->expires_at_ms != storage::kNoExpiry) {
    response.set_number(std::max<int64_t>(1, (*item)->expires_at_ms - reader.now_ms()));
  }
  return {};
}

Result<> scan_page(storage::Reader& reader, const proto::Request& request, Demand demand,
                   proto::Response& response) {
  if (request.limit() > proto::kMaxItems) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a page of a scan may examine at most {} keys", proto::kMaxItems));
  }
  if (request.pattern().size() > storage::kMaxKeyBytes) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a pattern may have at most {} KiB", storage::kMaxKeyBytes >> 10));
  }
  const size_t limit = request.limit() != 0 ? request.limit() : proto::kDefaultScanItems;
  size_t examined = 0;
  size_t page_bytes = 0;
  uint64_t steps = 0;
  const auto visit = [&](std::string_view key, const storage::Item& item) {
    steps += key.size() * request.pattern().size();
    if (!request.has_pattern() || storage::glob_matches(request.pattern(), key)) {
      response.add_keys(key.data(), key.size());
      page_bytes += key.size();
      if (request.with_values()) {
        response.add_values(item.value.data(), item.value.size());
        response.add_expiries_ms(item.expires_at_ms);
        page_bytes += item.value.size();
      }
    }
    return ++examined < limit && page_bytes < kScanPageBytes && steps < kScanPageSteps &&
           !demand.lapsed();
  };
  const auto fetch = request.with_values() ? storage::Fetch::value : storage::Fetch::size_only;
  const size_t max_records = limit + storage::kMaxDeadRecordsPerScan;
  return reader.scan(request.cursor(), fetch, visit, max_records).map([&](uint64_t cursor) {
    response.set_cursor(cursor);
  });
}

}  // namespace

void serve_lookup(storage::Reader& reader, proto::Op op, std::span<const std::string_view> keys,
                  Replies& replies, Activity& activity) {
  if (op == proto::OP_GET) {
    const auto item = reader.get(keys[0]);
    if (!item) return reply_error(replies, op, item.error(), reader.take_ticket());
    activity.count_lookups(1, *item ? 1 : 0);
    return reply_item(replies, op, *item, reader.take_ticket());
  }
  proto::Response response;
  Items items;
  const Result<> found = op == proto::OP_MGET     ? get_values(reader, keys, items, response)
                         : op == proto::OP_EXISTS ? find_members(reader, keys, response)
                                                  : find_time_left(reader, keys[0], response);
  if (!found) return reply_error(replies, op, found.error(), reader.take_ticket());
  activity.count_lookups(keys.size(),
                         response.yes() ? 1 : std::ranges::count(response.present(), true));
  reply(replies, op, response, reader.take_ticket(), items);
}

bool serve_walk(storage::Reader& reader, const proto::Request& request, Demand demand,
                Replies& replies) {
  // A frame opens with the top byte of its length. Only values can take a page to 16 MiB.
  if (!request.with_values()) replies.promise('\0');
  proto::Response response;
  const auto set_count = [&](uint64_t keys) { response.set_number(static_cast<int64_t>(keys)); };
  const Result<> walked = request.op() == proto::OP_SCAN
                              ? scan_page(reader, request, demand, response)
                              : count_keys(reader, demand).map(set_count);
  if (walked) {
    reply(replies, request.op(), response, reader.take_ticket());
  } else {
    reply_error(replies, request.op(), walked.error(), reader.take_ticket());
  }
  return response.cursor() != 0;
}

}  // namespace oneseek::server::native
