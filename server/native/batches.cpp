#include "server/native/batches.h"

#include <algorithm>
#include <array>

#include "server/native/reads.h"
#include "server/native/wire.h"
#include "server/native/writes.h"

namespace oneseek::server::native {
namespace {

constexpr size_t kMaxPutBytes = size_t{64} << 10;

/// Fills `keys` from the frames at the front of `input`, for as long as `key_of` finds one.
template <typename KeyOf>
size_t gather_keys(std::string_view input, std::span<std::string_view> keys, KeyOf key_of) {
  size_t count = 0;
  for (; count < keys.size(); ++count) {
    const proto::Frame frame = proto::first_frame(input);
    const auto key = key_of(frame.body);
    if (!key) break;
    keys[count] = *key;
    input.remove_prefix(frame.size_bytes);
  }
  return count;
}

}  // namespace

size_t Batches::serve_gets(std::string_view input) {
  std::array<std::string_view, kMaxRun> keys;
  const size_t count = gather_keys(input, std::span(keys).first(gets_at_once_), plain_get_key);
  storage::Reader& reader = session_.reader();
  const std::span run(keys.data(), count);
  if (!session_.ready_to_read(reader, run)) return 0;

  std::array<std::optional<storage::Item>, kMaxRun> items;
  const bool found =
      reader.get_many(run, std::span(items.data(), count), storage::Fetch::stored).has_value();
  const storage::Ticket ticket = reader.take_ticket();
  size_t answered = 0;
  size_t hits = 0;
  size_t misses = 0;
  do {
    const std::optional<storage::Item>& item = items[answered];
    if (found && (!item || item->type == storage::Type::string)) {
      reply_item(replies_, proto::OP_GET, item, ticket);
      ++(item ? hits : misses);
    } else {
      // One by one, so that damage or another type fails only its own keys.
      serve_lookup(session_, reader, proto::OP_GET, run.subspan(answered, 1));
    }
  } while (++answered < count && !session_.paused());
  activity_.count_lookups(hits + misses, hits);
  // The rest will be looked up again, so values that fill the buffer are fetched a few at a time.
  gets_at_once_ = answered < count ? answered : std::min(kMaxRun, gets_at_once_ + 1);
  const std::string_view last = keys[answered - 1];
  return static_cast<size_t>(last.data() + last.size() - input.data());
}

size_t Batches::serve_puts(std::string_view input, proto::Request& put) {
  if (!session_.ready_to_write()) return 0;
  const auto parse_put = [&](size_t offset) -> size_t {
    const proto::Frame frame = proto::first_frame(input.substr(offset), kMaxPutBytes);
    const bool fits = opens_with(frame.body, proto::OP_PUT) &&
                      proto::parse_request(frame.body, put) && !reads_its_key(put);
    return fits ? frame.size_bytes : 0;
  };
  size_t frame_bytes = parse_put(0);
  if (frame_bytes == 0) return 0;
  Result<storage::Transaction> transaction = session_.begin();
  if (!transaction) return 0;
  std::array<std::string_view, kMaxRun> keys;
  const auto put_key = [](std::string_view body) { return leading_key(body, proto::OP_PUT); };
  transaction->expect_writes({keys.data(), gather_keys(input, keys, put_key)});
  size_t served = 0;
  size_t count = 0;
  while (frame_bytes != 0 && apply_write(*transaction, put)) {
    served += frame_bytes;
    frame_bytes = ++count < kMaxRun ? parse_put(served) : 0;
  }
  const storage::Ticket ticket = transaction->commit();
  for (size_t i = 0; i < count; ++i) reply_item(replies_, proto::OP_PUT, storage::Item{}, ticket);
  return served;
}

}  // namespace oneseek::server::native
