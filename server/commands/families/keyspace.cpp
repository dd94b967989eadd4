#include <cctype>
#include <cerrno>
#include <cstdlib>

#include "server/commands/families/families.h"
#include "server/session/walk.h"
#include "storage/base/glob.h"
#include "storage/base/limits.h"

namespace oneseek::server::commands {
namespace {

constexpr uint64_t kCursorLimit = uint64_t{1} << 53;
/// A step of SCAN is a brief job, so it ends at either of these, whatever its COUNT.
constexpr int64_t kMaxScanKeys = 10'000;
constexpr size_t kMaxScanBytes = size_t{4} << 20;
/// Under a longer pattern each key counts several times, as it may take that much longer to match.
constexpr size_t kCheapPatternBytes = 64;

struct ScanOptions {
  uint64_t cursor = 0;
  std::string_view pattern = "*";
  int64_t count = 10;
  bool wants_strings = true;
};

/// Redis takes what `strtoul` does, such as a sign or nothing at all, except a space in front.
Result<uint64_t> cursor_argument(std::string_view word) {
  const std::string text = excerpt(word);
  char* end = nullptr;
  errno = 0;
  const uint64_t cursor = std::strtoull(text.c_str(), &end, 10);
  if (errno == ERANGE || std::cmp_not_equal(end - text.data(), word.size()) ||
      std::isspace(static_cast<unsigned char>(text[0])) != 0) {
    return refuse("invalid cursor");
  }
  return cursor;
}

Result<ScanOptions> parse_scan_options(Words words) {
  ScanOptions options;
  const Result<uint64_t> cursor = cursor_argument(words[1]);
  ONESEEK_TRY(cursor);
  options.cursor = *cursor;
  for (size_t at = 2; at < words.size(); at += 2) {
    if (at + 1 == words.size()) return syntax_error();
    if (spells(words[at], "match")) {
      options.pattern = words[at + 1];
    } else if (spells(words[at], "type")) {
      options.wants_strings = spells(words[at + 1], "string");
    } else if (spells(words[at], "count")) {
      const Result<int64_t> count = integer_argument(words[at + 1]);
      ONESEEK_TRY(count);
      if (*count < 1) return syntax_error();
      options.count = *count;
    } else {
      return syntax_error();
    }
  }
  ONESEEK_TRY(check_pattern(options.pattern));
  return options;
}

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
  const auto options = parse_scan_options(call.words);
  ONESEEK_TRY(options);
  std::vector<std::string> matches;
  int64_t keys_left = std::min(options->count, kMaxScanKeys);
  size_t visited_bytes = 0;
  const auto collect = [&](std::string_view key, const storage::Item&) {
    if (storage::glob_matches(options->pattern, key)) matches.emplace_back(key);
    visited_bytes += key.size() * (1 + options->pattern.size() / kCheapPatternBytes);
    return --keys_left > 0 && visited_bytes < kMaxScanBytes;
  };
  const Result<uint64_t> next =
      options->wants_strings
          ? call.reader->scan(options->cursor, storage::Fetch::size_only, collect,
                              keys_left + storage::kMaxDeadRecordsPerScan)
          : 0;
  ONESEEK_TRY(next);
  call.reply.array(2);
  call.reply.bulk(std::to_string(*next));
  call.reply.array(matches.size());
  for (const std::string& key : matches) call.reply.bulk(key);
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
