#include "server/session/walk.h"

#include "storage/system/invariant.h"

namespace oneseek::server {
namespace {

/// Some milliseconds of work, beside which the seek that begins a step costs little.
constexpr size_t kRecordsInStep = size_t{64} << 10;

}  // namespace

Result<> walk_keys(storage::Reader& reader, uint64_t cursor, Demand demand,
                   const storage::Reader::Visitor& visit) {
  ONESEEK_TRY(demand.check());
  bool wants_more = true;
  const auto visit_while_wanted = [&](std::string_view key, const storage::Item& item) {
    return wants_more = wants_more && !demand.lapsed() && visit(key, item);
  };
  for (;;) {
    const Result<uint64_t> next =
        reader.scan(cursor, storage::Fetch::size_only, visit_while_wanted, kRecordsInStep);
    ONESEEK_TRY(next);
    cursor = *next;
    if (cursor == 0 || !wants_more) return demand.check();
    ONESEEK_TRY(demand.check_long_work());
  }
}

Result<uint64_t> count_keys(storage::Reader& reader, Demand demand) {
  uint64_t keys = 0;
  const auto count = [&](std::string_view /*key*/, const storage::Item& /*item*/) {
    ++keys;
    return true;
  };
  return walk_keys(reader, 0, demand, count).map([&] { return keys; });
}

}  // namespace oneseek::server
