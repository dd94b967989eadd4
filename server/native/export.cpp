#include "server/native/export.h"

#include <fmt/format.h>

#include <atomic>
#include <utility>

#include "server/native/wire.h"
#include "storage/collections/transfer.h"
#include "storage/system/invariant.h"

namespace oneseek::server::native {
namespace {

constexpr size_t kMaxExports = 64;
constexpr size_t kPortionBytes = size_t{1} << 20;

std::atomic<size_t> exports_under_way = 0;

}  // namespace

Export::Export(std::function<storage::Reader()> read, std::optional<std::string> pattern)
    : read_(std::move(read)), pattern_(std::move(pattern)) {
  ++exports_under_way;
}

Result<std::unique_ptr<Export>> Export::start(std::function<storage::Reader()> read,
                                              std::optional<std::string> pattern) {
  std::unique_ptr<Export> started(new Export(std::move(read), std::move(pattern)));
  if (exports_under_way > kMaxExports) {
    return fail(
        ErrorCode::unavailable,
        fmt::format("{} exports are under way, which is the limit; try again later", kMaxExports));
  }
  ONESEEK_TRY(started->walk_.start("oneseek-export", [own = started.get()] { own->run(); }));
  return started;
}

Export::~Export() {
  --exports_under_way;
}

Export::Portion Export::next() {
  portion_.response->set_cursor(++portions_);
  walk_.resume();
  portion_bytes_ = 0;
  return std::exchange(portion_, {});
}

void Export::run() {
  uint64_t cursor = 0;
  for (bool wanted = true; wanted; wanted = walk_.pause()) {
    const Result<uint64_t> after = step(cursor);
    cursor = after.value_or(0);
    if (!after) {
      portion_.response = fail(after.error());
    } else if (cursor == 0) {
      portion_.response->set_cursor(0);
    }
  }
}

Result<uint64_t> Export::step(uint64_t cursor) {
  storage::Reader reader = read_();
  storage::Ticket ticket = 0;
  const auto note_ticket = [&] {
    portion_.ticket = ticket = std::max(ticket, reader.take_ticket());
  };
  Result<uint64_t> after =
      export_some(reader, cursor, pattern_, [&](const storage::Piece& piece) -> Result<> {
        add(piece);
        if (!piece.more || portion_bytes_ < kPortionBytes) return {};
        note_ticket();
        if (walk_.pause()) return {};
        return fail(ErrorCode::unavailable, "the export was abandoned");
      });
  note_ticket();
  return after;
}

void Export::add(const storage::Piece& piece) {
  proto::Response& response = *portion_.response;
  response.add_keys(piece.key.data(), piece.key.size());
  response.add_types(wire_type(piece.type));
  response.add_values(piece.value.data(), piece.value.size());
  response.add_expiries_ms(piece.expires_at_ms);
  response.add_more(piece.more);
  portion_bytes_ += piece.key.size() + piece.value.size();
}

}  // namespace oneseek::server::native
