#include "storage/collections/editable_string.h"

#include <fstream>

#include "storage/base/limits.h"
#include "storage/collections/bitmap.h"
#include "storage/collections/copy.h"
#include "tests/storage/collections/collection_fixture.h"

namespace oneseek::storage {
namespace {

class EditableStringTest : public CollectionFixture {
 protected:
  void put_range(uint64_t offset, std::string_view bytes) {
    must(transact([&](Transaction& transaction) {
      EditableString string = must(EditableString::edit(transaction, "key"));
      must(string.put(offset, bytes));
      return string.save();
    }));
  }

  Result<std::string> get_range(uint64_t offset, uint64_t size_bytes, Reader reader) {
    return must(EditableString::read(reader, "key")).get(offset, size_bytes);
  }

  Reader reader_for_few_pages() {
    Reader reader = engine->read();
    reader.hurry(4);
    return reader;
  }

  /// Gives "key" a plain value that lies in a table, with one "needle" in it.
  void store_large_value(char filler) {
    std::string value(kLargeBytes, filler);
    put("key", value.replace(kNeedleOffset, 6, "needle"));
    must(engine->compact());
  }

  void damage_needle() {
    for (const auto& entry : std::filesystem::directory_iterator(options.folder)) {
      if (entry.path().extension() != ".table") continue;
      std::fstream file(entry.path(), std::ios::in | std::ios::out | std::ios::binary);
      std::string bytes(entry.file_size(), '\0');
      file.read(bytes.data(), std::ssize(bytes));
      file.seekp(static_cast<std::streamoff>(bytes.find("needle"))).put('N');
    }
  }

  static constexpr size_t kLargeBytes = 300'001;
  static constexpr size_t kNeedleOffset = 200'000;
};

TEST_F(EditableStringTest, AgreesWithAPlainString) {
  std::string model;
  const auto bit_at = [&](uint64_t bit) {
    return bit / 8 < model.size() && (model[bit / 8] & 0x80 >> bit % 8) != 0;
  };
  for (int step = 0; step < 1500; ++step) {
    if (step % 50 == 0) put("key", model = std::string(below(400), '\xff'));
    const uint64_t offset = below(model.size() + 100);
    const std::string bytes(below(150), "\0\0\xff\x5a"[below(4)]);
    put_range(offset, bytes);
    model.resize(std::max(model.size(), offset + bytes.size()));
    model.replace(offset, bytes.size(), bytes);
    ASSERT_EQ(get("key"), model);

    const uint64_t first = below(8 * model.size() + 20);
    const BitRange range{first, first + below(step % 2 == 0 ? 20 : 2000)};
    uint64_t ones = 0;
    std::array<std::optional<uint64_t>, 2> firsts;
    for (uint64_t bit = range.end; bit-- > range.first;) {
      ones += bit_at(bit) ? 1 : 0;
      firsts[bit_at(bit) ? 1 : 0] = bit;
    }
    Reader reader = engine->read();
    const EditableString string = must(EditableString::read(reader, "key"));
    ASSERT_EQ(must(count_ones(string, range)), ones);
    ASSERT_EQ(must(find_bit(string, range, false)), firsts[0]);
    ASSERT_EQ(must(find_bit(string, range, true)), firsts[1]);
    if (step % 140 == 0) settle();
  }
}

TEST_F(EditableStringTest, ZerosTakeNoPages) {
  put_range(kMaxValueBytes - 1, "x");
  EXPECT_EQ(count_pages(), 2);  // One has the key's name.
  put_range(kMaxValueBytes - 1, std::string(1, '\0'));
  EXPECT_EQ(count_pages(), 1);
}

TEST_F(EditableStringTest, ACopySharesNoPageAndKeepsTheExpiry) {
  const int64_t expires_at_ms = clock.now_ms() + 1'000'000;
  put("key", std::string(1000, 'a'), {.expires_at_ms = expires_at_ms});
  put_range(0, "b");
  EXPECT_TRUE(must(transact([](Transaction& t) { return copy_key(t, "key", 3, "copy"); })));
  put_range(0, "c");
  erase("key");
  must(engine->compact());
  Reader reader = engine->read();
  reader.select(3);
  const Item copy = *must(reader.get("copy"));
  EXPECT_EQ(copy.value, "b" + std::string(999, 'a'));
  EXPECT_EQ(copy.expires_at_ms, expires_at_ms);
}

TEST_F(EditableStringTest, OnlyTheFirstRangeOfAPlainValueIsLongWork) {
  store_large_value('a');
  EXPECT_FALSE(get_range(kNeedleOffset, 6, reader_for_few_pages()));
  EXPECT_EQ(must(get_range(0, 2, engine->read())), "aa");
  EXPECT_EQ(must(get_range(kNeedleOffset, 6, reader_for_few_pages())), "needle");
  EXPECT_EQ(must(get_range(kLargeBytes - 1, 1, reader_for_few_pages())), "a");
}

TEST_F(EditableStringTest, DamageBeforeTheFirstRangeIsFound) {
  store_large_value('b');
  damage_needle();
  EXPECT_EQ(get_range(kNeedleOffset, 1, engine->read()).error().code, ErrorCode::damaged);
}

TEST_F(EditableStringTest, DamageAfterTheFirstRangeIsFound) {
  store_large_value('c');
  EXPECT_EQ(must(get_range(kNeedleOffset, 1, engine->read())), "n");
  damage_needle();
  EXPECT_EQ(get_range(kNeedleOffset, 1, engine->read()).error().code, ErrorCode::damaged);
  Transaction transaction = engine->begin();
  EditableString string = must(EditableString::edit(transaction, "key"));
  EXPECT_EQ(string.put(0, "x").error().code, ErrorCode::damaged);
}

}  // namespace
}  // namespace oneseek::storage
