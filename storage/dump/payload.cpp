#include "storage/dump/payload.h"

#include <fmt/format.h>

#include <utility>

#include "storage/dump/value_reader.h"
#include "storage/dump/value_writer.h"
#include "storage/system/invariant.h"

namespace oneseek::storage {
namespace {

/// About as much as can be checked in the time that a page takes.
constexpr size_t kBytesWorthAPage = 256;

/// Cuts the version and the checksum off.
Result<DumpVersion> take_trailer(std::string_view& payload) {
  constexpr size_t kTrailerBytes = sizeof(uint16_t) + sizeof(uint64_t);
  if (payload.size() >= kTrailerBytes) {
    const std::string_view summed = payload.substr(0, payload.size() - sizeof(uint64_t));
    payload.remove_suffix(kTrailerBytes);
    const auto version = load<uint16_t>(payload.data() + payload.size());
    if ((version <= kNewestRedisDump || version == kValkeyDump) &&
        load<uint64_t>(summed.data() + summed.size()) == dump_checksum(0, summed)) {
      return DumpVersion{version, version == kValkeyDump};
    }
  }
  return fail(ErrorCode::invalid_argument, "DUMP payload version or checksum are wrong");
}

/// `heading` needs no encoding.
Result<> read_payload(std::string_view body, DumpVersion version, ValueReader::Heading heading,
                      const PieceVisitor& visit) {
  DumpInput input([&]() -> Result<std::string_view> { return std::exchange(body, {}); });
  Result<> visited;
  ValueReader values(input, version, 0, [&](const Piece& piece) { return visited = visit(piece); });
  heading.encoding = input.number<Encoding>();
  if (static_cast<Opcode>(heading.encoding) == Opcode::key_metadata)
    return fail(ErrorCode::invalid_argument, "the key has data that a module has attached");
  const bool whole = values.read(heading).has_value();
  ONESEEK_TRY(visited);
  if (!input.ok() && input.status().error().code != ErrorCode::damaged) return input.status();
  if (const std::optional<Error>& refusal = values.rows().refusal(); refusal && input.ok())
    return fail(ErrorCode::invalid_argument, "the key " + refusal->message);
  if (!whole || input.unread_bytes() > 0)
    return fail(ErrorCode::invalid_argument, "Bad data format");
  return {};
}

}  // namespace

Result<std::string> make_payload(Reader& reader, std::string_view key, const Item& stored,
                                 size_t max_bytes) {
  std::string payload;
  DumpOutput out([&](std::string_view bytes) -> Result<> {
    if (payload.size() + bytes.size() > max_bytes) {
      return fail(ErrorCode::limit_exceeded,
                  fmt::format("the payload is over the limit of {} MiB; copy the key with `oneseek "
                              "export --format rdb --match`",
                              max_bytes >> 20));
    }
    ONESEEK_TRY(reader.spend(bytes.size() / (4 * kBytesWorthAPage)));
    payload += bytes;
    return {};
  });
  out.number(written_encoding(stored.type));
  ONESEEK_TRY(write_value(out, reader, key, stored));
  out.number(static_cast<uint16_t>(kWrittenDump));
  ONESEEK_TRY(out.finish());
  return payload;
}

Result<> restore_payload(Transaction& transaction, std::string_view key, std::string_view payload,
                         int64_t expires_at_ms) {
  ONESEEK_TRY(transaction.spend(payload.size() / kBytesWorthAPage));
  const Result<DumpVersion> version = take_trailer(payload);
  ONESEEK_TRY(version);
  const ValueReader::Heading heading{.key = key, .expires_at_ms = expires_at_ms};
  // A short payload can stand for a huge value, so this first pass stops where the writes would.
  size_t size_bytes = 0;
  ONESEEK_TRY(read_payload(payload, *version, heading, [&](const Piece& piece) {
    size_bytes += piece.value.size();
    return transaction.check_room(size_bytes).and_then([&] {
      return transaction.spend(piece.value.size() / kBytesWorthAPage);
    });
  }));
  Result<> written = read_payload(payload, *version, heading, [&](const Piece& piece) {
    return import_piece(transaction, piece);
  });
  if (!written && written.error().code == ErrorCode::invalid_argument)
    written.error().code = ErrorCode::damaged;
  return written;
}

}  // namespace oneseek::storage
