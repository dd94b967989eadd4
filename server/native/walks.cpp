#include "server/native/walks.h"

#include <fmt/format.h>

#include "server/native/reads.h"
#include "server/native/wire.h"
#include "server/session/walk.h"
#include "storage/base/glob.h"
#include "storage/system/invariant.h"

namespace oneseek::server::native {
namespace {

constexpr size_t kScanPageBytes = size_t{1} << 20;
/// Matching costs up to the product of the pattern's and the key's lengths.
constexpr uint64_t kScanPageSteps = uint64_t{1} << 28;

Result<> check_walk(const proto::Request& request) {
  if (request.op() == proto::OP_SCAN && request.limit() > proto::kMaxItems) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a page of a scan may examine at most {} keys", proto::kMaxItems));
  }
  if (request.op() != proto::OP_COUNT && request.pattern().size() > storage::kMaxKeyBytes) {
    return fail(ErrorCode::limit_exceeded,
                fmt::format("a pattern may have at most {} KiB", storage::kMaxKeyBytes >> 10));
  }
  return {};
}

/// A client that knows only strings would take a collection with no value for an empty string.
Result<std::string_view> scanned_value(storage::Reader& reader, std::string_view key,
                                       const storage::Item& stored) {
  if (stored.type == storage::Type::string) return stored.value;
  if (is_collection(stored.type)) {
    return fail(ErrorCode::wrong_type,
                fmt::format("a key holds a {}, and a scan with values takes only strings; export "
                            "with a newer client, or match only strings",
                            name_of(stored.type)));
  }
  return reader.get(key).map(
      [](const auto& string) { return string.value_or(storage::Item()).value; });
}

Result<> scan_page(storage::Reader& reader, const proto::Request& request, Demand demand,
                   proto::Response& response) {
  const size_t limit = request.limit() != 0 ? request.limit() : proto::kDefaultScanItems;
  size_t examined = 0;
  size_t page_bytes = 0;
  uint64_t steps = 0;
  const auto add = [&](std::string_view key, const storage::Item& item) -> Result<> {
    response.add_keys(key.data(), key.size());
    response.add_types(wire_type(item.type));
    page_bytes += key.size();
    if (!request.with_values()) return {};
    return scanned_value(reader, key, item).map([&](std::string_view value) {
      response.add_values(value.data(), value.size());
      response.add_expiries_ms(item.expires_at_ms);
      page_bytes += value.size();
    });
  };
  Result<> added;
  const auto visit = [&](std::string_view key, const storage::Item& item) {
    steps += key.size() * request.pattern().size();
    if (added && (!request.has_pattern() || storage::glob_matches(request.pattern(), key)))
      added = add(key, item);
    return added && ++examined < limit && page_bytes < kScanPageBytes && steps < kScanPageSteps &&
           !demand.lapsed();
  };
  const auto fetch = request.with_values() ? storage::Fetch::stored : storage::Fetch::size_only;
  const Result<uint64_t> cursor =
      reader.scan(request.cursor(), fetch, visit, limit + storage::kMaxDeadRecordsPerScan);
  ONESEEK_TRY(added);
  return cursor.map([&](uint64_t next) { response.set_cursor(next); });
}

}  // namespace

void Walks::serve(const proto::Request& request, storage::Database database, Replies& replies) {
  const proto::Op op = request.op();
  if (const Result<> checked = demand_.check().and_then([&] { return check_walk(request); });
      !checked) {
    return reply_error(replies, op, checked.error());
  }
  if (op == proto::OP_DUMP) {
    const Result<proto::Response> response = dump_next(request, database);
    if (!response || response->cursor() == 0) dump_.reset();
    return response ? reply(replies, op, *response) : reply_error(replies, op, response.error());
  }
  if (op != proto::OP_EXPORT) return scan_or_count(request, database, replies);

  const auto [response, ticket] = export_next(request, database);
  if (!response || response->cursor() == 0) export_.reset();
  if (!response) return reply_error(replies, op, response.error(), ticket);
  reply(replies, op, *response, ticket);
}

void Walks::scan_or_count(const proto::Request& request, storage::Database database,
                          Replies& replies) {
  const proto::Op op = request.op();
  Result<storage::Reader> reader = reader_for(request);
  if (!reader) return reply_error(replies, op, reader.error());
  reader->select(database);
  // A frame opens with the top byte of its length. Only values can take a page to 16 MiB.
  if (!request.with_values()) replies.promise('\0');
  proto::Response response;
  const auto set_count = [&](uint64_t keys) { response.set_number(static_cast<int64_t>(keys)); };
  const Result<> walked = op == proto::OP_SCAN ? scan_page(*reader, request, demand_, response)
                                               : count_keys(*reader, demand_).map(set_count);
  if (op == proto::OP_SCAN && response.cursor() == 0) scan_.reset();
  if (!walked) return reply_error(replies, op, walked.error(), reader->take_ticket());
  reply(replies, op, response, reader->take_ticket());
}

/// A cursor means nothing in another file, so the scan of a snapshot stays with its first one.
Result<storage::Reader> Walks::reader_for(const proto::Request& request) {
  if (request.cursor() != 0 && scan_ && scan_->snapshot_name == request.snapshot()) {
    return scan_->reader;
  }
  return snapshot_of(data_, request).map([&](const auto& snapshot) {
    storage::Reader reader = snapshot ? read_and_keep(snapshot) : data_.read();
    if (request.op() == proto::OP_SCAN && (snapshot || !data_.engine())) {
      scan_ = {request.snapshot(), reader};
    }
    return reader;
  });
}

Result<> Walks::start_export(const proto::Request& request, storage::Database database) {
  export_.reset();
  const auto snapshot = snapshot_of(data_, request);
  ONESEEK_TRY(snapshot);
  std::optional<storage::Reader> fixed;
  if (*snapshot || !data_.engine()) fixed = *snapshot ? read_and_keep(*snapshot) : data_.read();
  const auto read = [this, fixed, database] {
    storage::Reader reader = fixed ? *fixed : data_.read();
    reader.select(database);
    return reader;
  };
  auto started =
      Export::start(read, request.has_pattern() ? std::optional(request.pattern()) : std::nullopt);
  ONESEEK_TRY(started);
  export_ = std::move(*started);
  return {};
}

Export::Portion Walks::export_next(const proto::Request& request, storage::Database database) {
  if (request.cursor() == 0) {
    if (const Result<> started = start_export(request, database); !started)
      return {fail(started.error())};
  }
  if (export_ && export_->cursor() == request.cursor()) return export_->next();
  return {fail(ErrorCode::invalid_argument,
               "an export goes on only from its last cursor, on the same connection")};
}

Result<proto::Response> Walks::dump_next(const proto::Request& request,
                                         storage::Database database) {
  if (request.cursor() == 0) {
    dump_.reset();
    storage::DumpScope scope;
    if (request.one_database()) scope.database = database;
    if (request.has_pattern()) scope.pattern = request.pattern();
    auto started = reader_for(request).and_then(
        [&](const storage::Reader& reader) { return DumpStream::start(data_, reader, scope); });
    ONESEEK_TRY(started);
    dump_ = std::move(*started);
  }
  if (!dump_ || dump_->portions() != request.cursor()) {
    return fail(ErrorCode::invalid_argument,
                "a dump goes on only from its last cursor, on the same connection");
  }
  return dump_->next().map([this](std::string portion) {
    proto::Response response;
    response.set_value(std::move(portion));
    response.set_cursor(dump_->finished() ? 0 : dump_->portions());
    return response;
  });
}

}  // namespace oneseek::server::native
