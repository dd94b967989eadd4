#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cstdlib>

#include "storage/memory/memory_table.h"
#include "storage/snapshot/snapshot_builder.h"
#include "storage/store/manifest.h"
#include "tests/simulation/simulated_store.h"

namespace oneseek::simulation {
namespace {

using namespace storage;

/// RapidCheck takes its seed from RC_PARAMS. Set that to try others.
template <typename Property>
bool holds(const Property& property) {
  setenv("RC_PARAMS", "seed=1", 0);
  return rc::check(property);
}

/// Draws from few keys and lengths around the limits of the formats, so that both are met often.
std::string draw_bytes() {
  std::string bytes = *rc::gen::arbitrary<std::string>();
  const size_t size_bytes = *rc::gen::element<size_t>(0, 1, 1, 2, 63, 64, 127, 128, 1024, 2048);
  if (*rc::gen::arbitrary<bool>()) bytes.resize(size_bytes);
  return bytes;
}

size_t draw_below(size_t bound) {
  return *rc::gen::inRange<size_t>(0, bound);
}

uint64_t draw_word() {
  return *rc::gen::arbitrary<uint64_t>();
}

unsigned draw_digest_bits() {
  return *rc::gen::element(1U, 5U, 61U);
}

TEST(Property, AVarintComesBackFromItsStatedSize) {
  EXPECT_TRUE(holds([] {
    const auto value = static_cast<uint32_t>(draw_word() % (1U << 28) >> draw_below(28));
    std::array<char, 5> buffer{};
    std::string_view bytes(buffer.data(), store_varint(buffer.data(), value));
    RC_ASSERT(bytes.size() == varint_bytes(value));
    uint32_t read = 0;
    RC_ASSERT(take_varint(bytes, read) && read == value && bytes.empty());
  }));
}

TEST(Property, ARecordComesBackAndAChangedBitIsNoticed) {
  EXPECT_TRUE(holds([] {
    const std::string key = draw_bytes();
    const std::string value = draw_bytes();
    const Record record{key, value, static_cast<int64_t>(draw_word() * draw_below(2)),
                        static_cast<RecordKind>(draw_below(3))};
    std::string bytes(key.size() + value.size() + kMaxRecordOverheadBytes, '\0');
    bytes.resize(encode_record(record, bytes.data()) - bytes.data());
    Record read;
    RC_ASSERT(decode_record(bytes, read) && read.encoded == bytes && is_sealed(bytes));
    RC_ASSERT(read.key == key && read.value == value && read.kind == record.kind &&
              read.expires_at_ms == record.expires_at_ms);
    char& changed = bytes[draw_below(bytes.size())];
    changed = static_cast<char>(changed ^ 1 << draw_below(8));
    RC_ASSERT(!decode_record(bytes, read) || !is_sealed(read.encoded));
  }));
}

TEST(Property, AManifestComesBack) {
  EXPECT_TRUE(holds([] {
    SeededRandom random(draw_word());
    Manifest manifest{
        {random.next(), random.next()}, KeyHasher::draw(random), draw_word() / 2, {1, 2}};
    for (size_t runs = draw_below(10); runs > 0; --runs) {
      auto& run = manifest.runs.emplace_back(1 + draw_below(10));
      for (Manifest::Slice& slice : run) slice = {draw_word(), draw_word(), draw_word()};
    }
    SimulatedDisk disk(1, {{manifest_path("/d"), manifest.encode()}});
    RC_ASSERT(Manifest::read(disk, "/d").value().encode() == manifest.encode());
  }));
}

TEST(Property, AMemoryTableAtAnyHorizonIsTheMapOfTheWritesUpToIt) {
  EXPECT_TRUE(holds([] {
    SeededRandom random(draw_word());
    const KeyHasher hasher = KeyHasher::draw(random, draw_digest_bits());
    MemoryTable table(hasher, random, 4 << 20, 0, 0);
    const size_t writes = draw_below(300);
    const Ticket horizon = draw_below(writes + 1);
    std::map<std::string, Ticket> newest_visible;
    for (Ticket sequence = 1; sequence <= writes; ++sequence) {
      const std::string key = draw_bytes();
      table.add(hasher(key), sequence, {.key = key});
      Ticket& newest = newest_visible[key];
      if (sequence <= horizon) newest = sequence;
    }
    RC_ASSERT(table.keys() == newest_visible.size());
    for (const auto& [key, sequence] : newest_visible) {
      const Entry* entry = table.find(hasher(key), horizon);
      RC_ASSERT((entry == nullptr ? 0 : entry->sequence.load()) == sequence);
    }
  }));
}

/// Builds a snapshot of drawn records, of which the last of each key goes into `contents`.
std::shared_ptr<const Snapshot> draw_snapshot(SimulatedStore& store, std::optional<unsigned> bits,
                                              Contents& contents) {
  const auto builder = SnapshotBuilder::create({.path = "/d/built",
                                                .fingerprint_bits = bits,
                                                .digest_bits = draw_digest_bits(),
                                                .files = &store.disk,
                                                .random = &store.random})
                           .value();
  for (size_t records = draw_below(200); records > 0; --records) {
    const std::string key = draw_bytes();
    contents[key] = {draw_bytes()};
    RC_ASSERT(builder->add(key, contents[key].bytes).has_value());
  }
  RC_ASSERT(builder->finish().has_value());
  auto snapshot = Snapshot::open("/d/built", store.disk, store.clock).value();
  RC_ASSERT(snapshot->verify().has_value());
  return snapshot;
}

TEST(Property, ATableIsTheMapThatItWasBuiltFrom) {
  EXPECT_TRUE(holds([] {
    SimulatedStore store(draw_word(), {{"/d/built", ""}});
    Contents contents;
    const auto snapshot = draw_snapshot(store, std::nullopt, contents);
    Reader reader = snapshot->read();
    RC_ASSERT((scan_all(reader).value() == contents) == true);
    for (const auto& [key, value] : contents) {
      RC_ASSERT(std::string(reader.get(key).value().value().value) == value.bytes);
      RC_ASSERT(reader.contains(key + '\0').value() == contents.contains(key + '\0'));
    }
  }));
}

TEST(Property, FingerprintsNeverDenyAMember) {
  EXPECT_TRUE(holds([] {
    SimulatedStore store(draw_word(), {{"/d/built", ""}});
    Contents contents;
    const auto snapshot = draw_snapshot(store, 1 + draw_below(32), contents);
    for (const auto& [key, value] : contents) RC_ASSERT(snapshot->read().contains(key).value());
  }));
}

}  // namespace
}  // namespace oneseek::simulation
