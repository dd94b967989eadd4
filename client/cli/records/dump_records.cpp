#include "client/cli/records/dump_records.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "client/cli/records/text.h"
#include "storage/dump/dump_reader.h"
#include "storage/system/clock.h"
#include "storage/system/invariant.h"

namespace oneseek::cli {
namespace {

constexpr size_t kTellingBytes = 256;

/// Redis starts such a file with a time or a SELECT, and lists several of them in a manifest.
bool looks_like_append_only_file(std::string_view start) {
  const std::string_view line = start.substr(0, start.find('\n'));
  return start.starts_with("*2\r\n$6\r\nSELECT\r\n") || start.starts_with("#TS:") ||
         (line.starts_with("file ") && line.find(" seq ") != line.npos &&
          line.find(" type ") != line.npos);
}

std::string how_to_load_commands() {
  return "an append-only file of Redis, which holds commands; start redis-server on it with "
         "--appendonly yes, run `redis-cli --rdb dump.rdb`, and read that dump";
}

class DumpPass {
 public:
  DumpPass(ByteInput& bytes, const ReadOptions& options, const RecordSink& sink)
      : bytes_(bytes), options_(options), sink_(sink) {}

  Result<ReadSummary> run() {
    const storage::DumpVisitor visitor{
        .piece = [this](uint32_t database, const auto& piece) { return take(database, piece); },
        .field = [this](auto name, auto value) { return take_field(name, value); },
        .refusal = [this](const auto& refusal) { return take_refusal(refusal); },
        .now_ms = storage::system_clock().now_ms()};
    const Result<storage::DumpSummary> dump =
        storage::read_dump([this] { return read_chunk(); }, visitor);
    if (!dump) return failed_outside_ ? fail(dump.error()) : named(dump.error());
    ONESEEK_TRY(check_rest(dump->unread_bytes));
    describe(*dump);
    return std::move(summary_);
  }

 private:
  [[nodiscard]] tl::unexpected<Error> named(const Error& error) const {
    return fail(error.code, bytes_.name() + ": " + error.message);
  }

  Result<std::string_view> read_chunk() {
    const Result<size_t> got = bytes_.read(buffer_.data(), buffer_.size());
    failed_outside_ = !got;
    ONESEEK_TRY(got);
    return chunk_ = {buffer_.data(), *got};
  }

  Result<> take(uint32_t database, const storage::Piece& piece) {
    if (!first_database_) first_database_ = database;
    if (options_.database && database != first_database_) {
      return fail(
          ErrorCode::invalid_argument,
          fmt::format("--db would mix databases {} and {}; drop it", *first_database_, database));
    }
    Result<> taken =
        sink_({piece.key, piece.value, piece.expires_at_ms, options_.database.value_or(database),
               piece.type, piece.part, piece.more});
    failed_outside_ = !taken;
    return taken;
  }

  Result<> take_field(std::string_view name, std::string_view value) {
    const bool is_version = !value.empty() && value.find_first_not_of("0123456789.") == value.npos;
    if (name == "redis-ver" && is_version)
      summary_.layout = fmt::format("a dump of Redis {}", value);
    if (name == "valkey-ver" && is_version)
      summary_.layout = fmt::format("a dump of Valkey {}", value);
    if ((name != "aof-base" && name != "aof-preamble") || value != "1" || !options_.format.empty())
      return {};
    return fail(ErrorCode::invalid_argument, "this is only the start of " + how_to_load_commands());
  }

  Result<> take_refusal(const storage::DumpRefusal& refusal) {
    if (!options_.skip_bad) {
      return fail(refusal.error.code,
                  refusal.error.message + "; pass --skip-bad to go on without it");
    }
    if (first_refusal_.empty()) first_refusal_ = refusal.error.message;
    if (!refusal.begun_key) return {};
    std::string row;
    storage::append_row(row, std::array<std::string_view, 1>{});
    return take(refusal.database, {*refusal.begun_key, row, 1, storage::Type::set});
  }

  /// Reads to the end, where packed input has a checksum of its own.
  Result<> check_rest(size_t unread_bytes) {
    std::string start(chunk_.substr(chunk_.size() - unread_bytes).substr(0, kTellingBytes));
    uint64_t rest_bytes = unread_bytes;
    do {
      ONESEEK_TRY(read_chunk());
      start += chunk_.substr(0, kTellingBytes - start.size());
      rest_bytes += chunk_.size();
    } while (!chunk_.empty());
    if (looks_like_append_only_file(start))
      return named({ErrorCode::invalid_argument, "this is " + how_to_load_commands()});
    if (storage::looks_like_dump(start))
      return named({ErrorCode::invalid_argument, "a second dump follows; read each by itself"});
    // On a pipe, `redis-cli --rdb -` cannot take back the mark that ends its transfer.
    constexpr size_t kEndMarkBytes = 40;
    if (rest_bytes != 0 && rest_bytes != kEndMarkBytes)
      summary_.notes.push_back(counted(rest_bytes, "byte") + " after the dump's end, ignored");
    return {};
  }

  void describe(const storage::DumpSummary& dump) {
    std::vector<std::string> counts;
    for (size_t type = 0; type < dump.keys.size(); ++type) {
      if (dump.keys[type] == 0) continue;
      counts.push_back(
          fmt::format("{} {}", name_of(static_cast<storage::Type>(type)), dump.keys[type]));
      summary_.rows += dump.keys[type];
    }
    if (!counts.empty())
      summary_.tallies.push_back(fmt::format("keys by type: {}", fmt::join(counts, ", ")));
    if (dump.expired_keys > 0)
      summary_.tallies.push_back("skipped " + counted(dump.expired_keys, "expired key"));
    if (dump.refusals > 0) {
      summary_.tallies.push_back(fmt::format("skipped {} that oneseek cannot hold; the first: {}",
                                             counted(dump.refusals, "item"), first_refusal_));
    }
  }

  ByteInput& bytes_;
  const ReadOptions& options_;
  const RecordSink& sink_;
  std::string buffer_ = std::string(size_t{256} << 10, '\0');
  std::string_view chunk_;
  bool failed_outside_ = false;  ///< In the input or the sink, whose messages are complete.
  std::optional<uint32_t> first_database_;
  std::string first_refusal_;
  ReadSummary summary_{.layout = "a dump", .unit = "key"};
};

}  // namespace

Result<bool> is_dump(ByteInput& bytes, const ReadOptions& options) {
  const bool stated = fold_case(options.format) == L"RDB";
  if (!stated && !options.format.empty()) return false;
  const Result<std::string_view> start = bytes.peek(kTellingBytes);
  ONESEEK_TRY(start);
  if (looks_like_append_only_file(*start))
    return fail(ErrorCode::invalid_argument, bytes.name() + " is " + how_to_load_commands());
  // Text may start with such a word too, but in a dump an opcode is next.
  constexpr size_t kHeaderBytes = 9;
  const bool shown = storage::looks_like_dump(*start) && start->size() > kHeaderBytes &&
                     static_cast<uint8_t>((*start)[kHeaderBytes]) > 0xf4;
  return stated || shown || fold_case(bytes.content_name()).ends_with(L".RDB");
}

Result<ReadSummary> read_dump_records(ByteInput& bytes, const ReadOptions& options,
                                      const RecordSink& sink) {
  if (options.header || options.no_quotes || options.trim ||
      !(options.key + options.value + options.separator + options.encoding).empty()) {
    return fail(
        ErrorCode::invalid_argument,
        "the options for text, such as --key and --trim, do not apply to a dump; drop them");
  }
  return DumpPass(bytes, options, sink).run();
}

}  // namespace oneseek::cli
