#include "server/commands/families/families.h"
#include "server/commands/scan_options.h"
#include "server/session/walk.h"
#include "storage/base/glob.h"
#include "storage/base/limits.h"

namespace oneseek::server::commands {
namespace {

constexpr uint64_t kCursorLimit = uint64_t{1} << 53;

Result<> randomkey(Call& call) {
  std::optional<std::string> found;
  const auto take_first = [&](std::string_view key, const storage::Item&) {
    if (!found) found = key;
    return false;
  };
  for (const uint64_t cursor : {storage::system_random().next() % kCursorLimit, uint64_t{0}}) {
    if (!found) ONESEEK_TRY(walk_keys(*call.reader, cursor, call.demand(), take_first));
  }
  found ? call.reply.bulk(*found) : call.reply.null();
  return {};
}

Result<> scan(Call& call) {
  const Result<uint64_t> cursor = cursor_argument(call.words[1]);
  ONESEEK_TRY(cursor);
  const auto options = parse_scan_options(call.words.subspan(2), ScanOf::keys);
  ONESEEK_TRY(options);
  std::vector<std::string> matches;
  int64_t keys_left = options->count;
  size_t visited_bytes = 0;
  const auto collect = [&](std::string_view key, const storage::Item& item) {
    if ((!options->type || spells(*options->type, storage::name_of(item.type))) &&
        storage::glob_matches(options->pattern, key)) {
      matches.emplace_back(key);
    }
    visited_bytes += options->cost_bytes(key);
    return --keys_left > 0 && visited_bytes < kMaxScanBytes;
  };
  const Result<uint64_t> next = call.reader->scan(*cursor, storage::Fetch::size_only, collect,
                                                  keys_left + storage::kMaxDeadRecordsPerScan);
  ONESEEK_TRY(next);
  reply_with_scan_step(call.reply, *next, matches);
  return {};
}

Result<> keys(Call& call) {
  ONESEEK_TRY(check_pattern(call.words[1]));
  const size_t start = call.reply.position();
  size_t count = 0;
  const auto emit = [&](std::string_view key, const storage::Item&) {
    if (storage::glob_matches(call.words[1], key)) {
      call.reply.bulk(key);
      ++count;
    }
    return !call.reply.overflowed();
  };
  call.begin_long_read(Reply::Type::array);
  ONESEEK_TRY(walk_keys(*call.reader, 0, call.demand(), emit));
  call.reply.array_since(start, count);
  return {};
}

Result<> dbsize(Call& call) {
  call.begin_long_read(Reply::Type::integer);
  return call.answer(count_keys(*call.reader, call.demand()));
}

/// Both modes take constant time.
Result<> check_flush_mode(Words words) {
  const std::string_view mode = words.size() == 1 ? "sync" : words[1];
  if (words.size() > 2 || !(spells(mode, "sync") || spells(mode, "async"))) return syntax_error();
  return {};
}

Result<> flushdb(Call& call) {
  ONESEEK_TRY(check_flush_mode(call.words));
  call.reply.ok();
  return call.transaction->clear_database();
}

Result<> flushall(Call& call) {
  ONESEEK_TRY(check_flush_mode(call.words));
  call.reply.ok();
  return call.transaction->clear();
}

Result<> swapdb(Call& call) {
  if (!int32_argument(call.words[1])) return refuse("invalid first DB index");
  if (!int32_argument(call.words[2])) return refuse("invalid second DB index");
  const Result<storage::Database> one = call.database_at(1);
  const Result<storage::Database> other = call.database_at(2);
  ONESEEK_TRY(one);
  ONESEEK_TRY(other);
  call.reply.ok();
  return call.transaction->swap_databases(*one, *other);
}

}  // namespace

Family keyspace_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"randomkey",  1, kRead | kBrief,   kNoKeys, randomkey},
      {"scan",      -2, kRead | kBrief,   kNoKeys, scan},
      {"keys",       2, kRead | kLengthy, kNoKeys, keys},
      {"dbsize",     1, kRead | kLengthy, kNoKeys, dbsize},
      {"flushdb",   -1, kWrite,           kNoKeys, flushdb},
      {"flushall",  -1, kWrite,           kNoKeys, flushall},
      {"swapdb",     3, kWrite,           kNoKeys, swapdb},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
