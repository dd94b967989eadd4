// dump:     | size of the source's chunks 1 | a dump |
// restore:  | Valkey's version, if odd 1 | a payload without its version and checksum |
//
// The seeds of a dump have no checksum, and a payload gets a good one, so that changes reach far.

#include "storage/collections/transfer.h"
#include "storage/dump/dump_format.h"
#include "storage/dump/dump_reader.h"
#include "storage/dump/dump_writer.h"
#include "storage/dump/payload.h"
#include "storage/system/invariant.h"
#include "tests/fuzz/targets.h"
#include "tests/simulation/simulated_store.h"
#include "tests/storage/collections/sample_rows.h"

namespace oneseek::fuzz {
namespace {

using namespace std::string_literals;

constexpr size_t kPayloadTrailerBytes = 10;

struct DumpStore : simulation::SimulatedStore {
  DumpStore() {
    options.page_bytes = 64;
    options.memory_bytes = 1 << 20;
    storage::invariant(open().has_value(), "an empty store opens");
  }
};

Result<std::string> payload_of(storage::Reader& reader, std::string_view key) {
  const auto item = reader.get(key, storage::Fetch::stored).value();
  return item ? make_payload(reader, key, *item, SIZE_MAX) : ""s;
}

/// An encoding and a value each: those that our writer makes, and then those that only others do.
std::vector<std::string> encoded_values() {
  std::vector<std::string> values;
  DumpStore store;
  storage::Transaction transaction = store.engine->begin();
  for (const storage::Type type : storage::kCollectionTypes) {
    storage::invariant(
        import_piece(transaction, {"key", sample_rows(type, 12), storage::kNoExpiry, type})
            .has_value(),
        "a seed can be built");
    const std::string payload = payload_of(transaction, "key").value();
    values.push_back(payload.substr(0, payload.size() - kPayloadTrailerBytes));
  }
  const std::string listpack = "\x0c\x0c\0\0\0\2\0\x81m\2\7\1\xff"s;
  const std::string ziplist = "\x10\x10\0\0\0\x0d\0\0\0\2\0\0\1m\3\xf8\xff"s;
  for (const char encoding : {'\x10', '\x11', '\x14'}) values.push_back(encoding + listpack);
  for (const char encoding : {'\x0a', '\x0c', '\x0d'}) values.push_back(encoding + ziplist);
  values.insert(values.end(),
                {"\0\xc1\x39\x30"s, "\0\xc3\5\x14\0x\xe0\x0a\0"s, "\3\2\1m\0031.5\1n\xfe"s,
                 "\x09\x08\1\001f\1\1vv\xff"s, "\x0b\x0c\2\0\0\0\2\0\0\0\1\0\5\0"s,
                 "\x0e\1" + ziplist, "\x12\2\1\1x\2" + listpack,
                 "\x18\1\0\0\0\0\0\0\0\1\0\001f\1v"s, "\7\1\2\5\5\1x\0"s, "\x1c\1\0\0\3\1x"s});
  return values;
}

void run_dump(std::string_view input) {
  const size_t chunk_bytes = 1 + take_choice(input);
  std::string chunk;  // A copy, so that a view that outlasts it is noticed.
  const auto source = [&]() -> Result<std::string_view> {
    std::string(input.substr(0, chunk_bytes)).swap(chunk);
    input.remove_prefix(chunk.size());
    return chunk;
  };
  DumpStore store;
  storage::Transaction transaction = store.engine->begin();
  const auto store_piece = [&](storage::Database database, const storage::Piece& piece) {
    transaction.select(database);
    Result<> stored = import_piece(transaction, piece);
    storage::invariant(stored || stored.error().code == ErrorCode::limit_exceeded,
                       "a store takes whatever the reader has passed");
    return stored;
  };
  const auto skip = [](const storage::DumpRefusal& /*refusal*/) { return Result<>(); };
  if (!storage::read_dump(source, {.piece = store_piece, .refusal = skip})) return;
  (void)transaction.commit();

  std::string written;
  const auto keep = [&](std::string_view bytes) {
    written += bytes;
    return Result<>();
  };
  storage::invariant(write_dump(store.engine->read(), {}, keep).has_value(), "a dump is written");
  input = written;
  const auto ignore = [](storage::Database, const storage::Piece&) { return Result<>(); };
  storage::invariant(storage::read_dump(source, {.piece = ignore}).has_value(),
                     "the reader takes what the writer makes");
}

std::vector<std::string> dump_seeds() {
  std::vector<std::string> seeds;
  for (const std::string& value : encoded_values()) {
    const std::string key = value[0] + "\3key"s + value.substr(1);
    seeds.push_back(std::string("\7REDIS0014\xfa\1n\1v\xfe\2\xfb\1\1\xfc\0\0\0\0\0\0\1\0\xf8\5"s)
                        .append(key)
                        .append("\0\1k\1v\xff\0\0\0\0\0\0\0\0"s));
  }
  return seeds;
}

void run_restore(std::string_view input) {
  const bool valkey = take_choice(input) % 2 == 1;
  std::string payload(input);
  storage::append(payload,
                  static_cast<uint16_t>(valkey ? storage::kValkeyDump : storage::kNewestRedisDump));
  storage::append(payload, storage::dump_checksum(0, payload));

  DumpStore store;
  storage::Transaction transaction = store.engine->begin();
  storage::invariant(transaction.put("key", "before").has_value(), "a store takes a key");
  if (const Result<> restored = restore_payload(transaction, "key", payload, storage::kNoExpiry);
      !restored) {
    if (restored.error().code == ErrorCode::limit_exceeded) return;
    storage::invariant(restored.error().code == ErrorCode::invalid_argument &&
                           transaction.get("key").value().value().value == "before",
                       "a payload that is refused changes nothing");
    return;
  }
  const std::string ours = payload_of(transaction, "key").value();
  const Result<> copied = restore_payload(transaction, "copy", ours, storage::kNoExpiry);
  storage::invariant(copied ? payload_of(transaction, "copy").value().size() == ours.size()
                            : copied.error().code == ErrorCode::limit_exceeded,
                     "what was restored can be copied whole");
}

std::vector<std::string> restore_seeds() {
  std::vector<std::string> seeds = encoded_values();
  for (std::string& seed : seeds) seed.insert(0, 1, '\0');
  seeds.push_back("\1\x16\1\001f\1v\xff\xff\xff\xff\xff\xff\xff\xff"s);
  return seeds;
}

}  // namespace

const Target kDumpTarget{"dump", dump_seeds, run_dump};
const Target kRestoreTarget{"restore", restore_seeds, run_restore};

}  // namespace oneseek::fuzz
