#include "server/session/dump_stream.h"

#include <fmt/format.h>

#include <atomic>
#include <utility>

#include "storage/system/invariant.h"
#include "storage/system/priority.h"

namespace oneseek::server {
namespace {

/// Each may keep a pair of memory tables beside those of the store.
constexpr size_t kMaxDumps = 4;

std::atomic<size_t> dumps_under_way = 0;

Result<> await_durability(const Data& data, storage::Reader instant) {
  // Any step of a scan rests on every write that the Reader sees.
  ONESEEK_TRY(instant.scan(
      0, storage::Fetch::size_only, [](auto /*key*/, const auto& /*item*/) { return false; }, 1));
  const Result<storage::Engine*> engine = data.engine();
  return engine ? (*engine)->wait(instant.take_ticket()) : Result<>();
}

}  // namespace

DumpStream::DumpStream() {
  ++dumps_under_way;
}

DumpStream::~DumpStream() {
  --dumps_under_way;
}

Result<std::unique_ptr<DumpStream>> DumpStream::start(const Data& data, storage::Reader instant,
                                                      storage::DumpScope scope) {
  std::unique_ptr<DumpStream> started(new DumpStream());
  if (dumps_under_way > kMaxDumps) {
    return fail(
        ErrorCode::unavailable,
        fmt::format("{} dumps are under way, which is the limit; try again later", kMaxDumps));
  }
  ONESEEK_TRY(await_durability(data, instant));
  ONESEEK_TRY(started->writer_.start(
      "oneseek-dump",
      [own = started.get(), reader = std::move(instant), wanted = std::move(scope)] {
        storage::give_way_to_requests();
        own->outcome_ =
            write_dump(reader, wanted, [own](std::string_view bytes) { return own->add(bytes); });
        own->finished_ = true;
      }));
  return started;
}

Result<std::string> DumpStream::next() {
  writer_.resume();
  ONESEEK_TRY(outcome_);
  ++portions_;
  additions_ = 0;
  return std::exchange(portion_, {});
}

Result<> DumpStream::add(std::string_view bytes) {
  constexpr size_t kPortionBytes = size_t{1} << 20;
  /// So that the client hears something while few keys match.
  constexpr size_t kAdditionsInPortion = 8;
  do {
    const std::string_view some = bytes.substr(0, kPortionBytes - portion_.size());
    portion_ += some;
    bytes.remove_prefix(some.size());
    const bool full = portion_.size() == kPortionBytes || ++additions_ == kAdditionsInPortion;
    if (full && !writer_.pause()) return fail(ErrorCode::unavailable, "the dump was abandoned");
  } while (!bytes.empty());
  return {};
}

}  // namespace oneseek::server
