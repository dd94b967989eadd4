#include "server/replication/psync.h"

#include <sstream>

#include "storage/base/decimal.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

constexpr size_t kIdBytes = 40;

tl::unexpected<Error> odd_answer(std::string_view text) {
  return fail(ErrorCode::unavailable, "it answers PSYNC with: " + std::string(text.substr(0, 200)));
}

/// A primary may not know these, or not allow them, and still send its data.
Result<> introduce(Link& link, const Config& config) {
  const Address own = config.announce.value_or(first_tcp_address(config.redis_listen));
  ONESEEK_TRY(link.ask({"REPLCONF", "listening-port", std::to_string(own.port)}));
  if (config.announce) ONESEEK_TRY(link.ask({"REPLCONF", "ip-address", own.host}));
  ONESEEK_TRY(link.ask({"REPLCONF", "capa", "eof", "capa", "psync2"}));
  // Valkey writes the newest dump that this version of it reads.
  ONESEEK_TRY(link.ask({"REPLCONF", "version", "9.0.0"}));
  return {};
}

Result<Offer> parse_offer(const std::string& text, const StreamPosition& from) {
  std::string kind;
  std::string history;
  std::string offset;
  std::istringstream(text) >> kind >> history >> offset;
  if (kind == "CONTINUE" && !from.history.empty()) {
    // A primary that was a replica before has a new name for the same stream.
    return Offer{false, history.size() == kIdBytes ? history : from.history, from.offset};
  }
  const int64_t number = storage::parse_integer(offset).value_or(-1);
  if (kind != "FULLRESYNC" || history.size() != kIdBytes || number < 0) return odd_answer(text);
  return Offer{true, history, static_cast<uint64_t>(number)};
}

}  // namespace

Result<Offer> ask_for_stream(Link& link, const Config& config, const StreamPosition& from) {
  ONESEEK_TRY(introduce(link, config));
  const Result<Link::Answer> answer =
      from.history.empty() ? link.ask({"PSYNC", "?", "-1"})
                           : link.ask({"PSYNC", from.history, std::to_string(from.offset + 1)});
  ONESEEK_TRY(answer);
  if (!answer->is_error) return parse_offer(answer->text, from);
  auto refusal = odd_answer(answer->text);
  if (answer->text.starts_with("NOPERM") || answer->text.starts_with("ERR unknown command")) {
    refusal.value().message += "; allow PSYNC and REPLCONF there, or import a dump instead";
  }
  return refusal;
}

Result<DumpFrame> await_dump(Link& link) {
  constexpr std::string_view kMarked = "$EOF:";
  const Result<std::string> line = link.read_line();
  ONESEEK_TRY(line);
  if (line->starts_with(kMarked) && line->size() == kMarked.size() + kIdBytes) {
    return DumpFrame{.end_mark = line->substr(kMarked.size())};
  }
  const int64_t size_bytes = storage::parse_integer(line->substr(1)).value_or(-1);
  if (!line->starts_with('$') || size_bytes < 0) return odd_answer(*line);
  return DumpFrame{.size_bytes = size_bytes};
}

}  // namespace oneseek::server::replication
