#include "server/replication/dump_loader.h"

#include <fmt/format.h>

#include "server/commands/words.h"
#include "storage/collections/transfer.h"
#include "storage/dump/dump_reader.h"
#include "storage/system/invariant.h"

namespace oneseek::server::replication {
namespace {

class DumpLoader {
 public:
  DumpLoader(Tenure& tenure, Spool& dump) : tenure_(tenure), dump_(dump) {}

  Result<> load(const Offer& offer) {
    // It has no time, so it leaves no key out: the stream may yet take an expiry away.
    const storage::DumpVisitor visitor{
        .piece = [this](storage::Database database,
                        const storage::Piece& piece) { return gather(database, piece); },
        .field = [this](std::string_view name,
                        std::string_view value) { return note_field(name, value); }};
    ONESEEK_TRY(storage::read_dump([this] { return next_bytes(); }, visitor));
    ONESEEK_TRY(write_gathered());
    ONESEEK_TRY(tenure_.write(1, [&](storage::Transaction& transaction, size_t, RoleNote& note) {
      note.position = {offer.history, offer.offset, selected_};
      note.has_copy = true;
      note.staged_pieces = 0;
      return transaction.adopt_staged();
    }));
    return tenure_.settle();
  }

 private:
  /// A piece whose key and value are in `gathered_bytes_`.
  struct Gathered {
    storage::Database database;
    storage::Piece piece;
    size_t key_at;
    size_t value_at;
    size_t end;
  };

  Result<std::string_view> next_bytes() {
    loaded_bytes_ += input_.size();
    for (input_.clear(); input_.empty();) {
      ONESEEK_TRY(tenure_.check());
      ONESEEK_TRY(dump_.take(input_, kGlance));
    }
    return input_;
  }

  Result<> check_database(int64_t database) const {
    if (std::cmp_less(database, tenure_.services().config.databases)) return {};
    return fail(ErrorCode::limit_exceeded,
                fmt::format("it uses database {}; start oneseekd with --databases {} or more",
                            database, database + 1));
  }

  /// A primary that is itself a replica passes its stream on, and so starts it with no SELECT.
  Result<> note_field(std::string_view name, std::string_view value) {
    if (name != "repl-stream-db") return {};
    const int64_t database =
        std::clamp<int64_t>(storage::parse_integer(value).value_or(0), 0, INT32_MAX);
    selected_ = static_cast<storage::Database>(database);
    return check_database(database);
  }

  Result<> gather(storage::Database database, const storage::Piece& piece) {
    constexpr size_t kGatheredBytes = size_t{256} << 10;
    constexpr size_t kGatheredPieces = 4096;
    ONESEEK_TRY(check_database(database));
    const size_t key_at = gathered_bytes_.size();
    gathered_bytes_.append(piece.key).append(piece.value);
    gathered_.push_back(
        {database, piece, key_at, key_at + piece.key.size(), gathered_bytes_.size()});
    if (!piece.more) ++keys_;
    if (gathered_bytes_.size() < kGatheredBytes && gathered_.size() < kGatheredPieces) return {};
    return write_gathered();
  }

  Result<> write_gathered() {
    for (std::span<const Gathered> rest = gathered_; !rest.empty();) {
      const Result<size_t> written = tenure_.write(
          rest.size(), [&](storage::Transaction& transaction, size_t step, RoleNote& note) {
            ++note.staged_pieces;
            return stage(transaction, rest[step]);
          });
      ONESEEK_TRY(written);
      rest = rest.subspan(*written);
    }
    gathered_.clear();
    gathered_bytes_.clear();
    tenure_.services().link.post([&](LinkState& state) {
      state.copy.loaded_bytes = loaded_bytes_;
      state.copy.keys = keys_;
    });
    return {};
  }

  Result<> stage(storage::Transaction& transaction, const Gathered& gathered) const {
    const std::string_view bytes = gathered_bytes_;
    storage::Piece piece = gathered.piece;
    piece.key = bytes.substr(gathered.key_at, gathered.value_at - gathered.key_at);
    piece.value = bytes.substr(gathered.value_at, gathered.end - gathered.value_at);
    transaction.select(storage::staged(gathered.database));
    return storage::import_piece(transaction, piece).map_error([&](const Error& error) {
      if (error.code == ErrorCode::unavailable || error.code == ErrorCode::disk_full) return error;
      return Error{error.code,
                   fmt::format("key '{}' in database {}: {}", commands::excerpt(piece.key, 200),
                               gathered.database, error.message)};
    });
  }

  Tenure& tenure_;
  Spool& dump_;
  std::string input_;
  std::vector<Gathered> gathered_;
  std::string gathered_bytes_;
  storage::Database selected_ = 0;
  uint64_t loaded_bytes_ = 0;
  uint64_t keys_ = 0;
};

}  // namespace

Result<> load_dump(Tenure& tenure, Spool& dump, const Offer& offer) {
  Result<> loaded = DumpLoader(tenure, dump).load(offer);
  if (loaded) return {};
  // A log that has met a full disk shows at first only as writes that are gone.
  if (Result<> settled = tenure.settle(); !settled && settled.error().code == ErrorCode::disk_full)
    loaded = std::move(settled);
  if (loaded.error().code == ErrorCode::unavailable) return loaded;
  return fail(with_details("cannot load its dump", loaded.error()));
}

Result<> drop_partial_load(Tenure& tenure) {
  if (tenure.note().staged_pieces == 0) return {};
  ONESEEK_TRY(tenure.write(1, [](storage::Transaction& transaction, size_t, RoleNote& note) {
    note.staged_pieces = 0;
    return transaction.drop_staged();
  }));
  return {};
}

}  // namespace oneseek::server::replication
