#include "storage/dump/dump_writer.h"

#include <fmt/format.h>

#include <utility>

#include "storage/base/glob.h"
#include "storage/dump/value_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

Result<> write_key(DumpOutput& out, Reader reader, std::string_view key, const Item& stored) {
  if (stored.expires_at_ms != kNoExpiry) {
    out.number(Opcode::expiry_ms);
    out.number(stored.expires_at_ms);
  }
  out.number(written_encoding(stored.type));
  out.string(key);
  return write_value(out, reader, key, stored);
}

Result<> write_database(DumpOutput& out, const Reader& instant,
                        const std::optional<std::string>& pattern) {
  constexpr size_t kRecordsInStep = 4096;
  /// Matching costs up to the product of the pattern's and the key's lengths.
  constexpr uint64_t kComparisonsInStep = uint64_t{1} << 28;
  // Redis refuses a dump that selects a database past its last, so an empty one is not named.
  bool selected = false;
  uint64_t cursor = 0;
  do {
    Result<> written;
    uint64_t comparisons = 0;
    const auto take = [&](std::string_view key, const Item& stored) {
      if (pattern) comparisons += key.size() * pattern->size();
      if (written && (!pattern || glob_matches(*pattern, key))) {
        if (!std::exchange(selected, true)) {
          out.number(Opcode::database);
          out.length(instant.database());
        }
        // A Reader keeps the strings that it puts together, so each key gets a copy.
        written = write_key(out, instant, key, stored);
      }
      return written && comparisons < kComparisonsInStep;
    };
    const Result<uint64_t> next = Reader(instant).scan(cursor, Fetch::stored, take, kRecordsInStep);
    ONESEEK_TRY(written);
    ONESEEK_TRY(next);
    cursor = *next;
    out.flush();
  } while (cursor != 0 && out.status());
  return out.status();
}

}  // namespace

Result<> write_dump(Reader instant, const DumpScope& scope, const DumpSink& sink) {
  DumpOutput out(sink);
  out.bytes(fmt::format("REDIS{:04}", kWrittenDump));
  out.number(Opcode::field);
  out.string("ctime");
  out.string(std::to_string(instant.now_ms() / 1000));  // Every copy now has this time too.
  for (const Database database :
       scope.database ? std::vector{*scope.database} : instant.databases()) {
    instant.select(database);
    ONESEEK_TRY(write_database(out, instant, scope.pattern));
  }
  out.number(Opcode::end);
  return out.finish();
}

}  // namespace oneseek::storage
