#include "server/commands/families/families.h"
#include "server/commands/families/string_ranges.h"

namespace oneseek::server::commands {
namespace {

/// Replies with the new length.
Result<> store_range(Call& call, storage::EditableString& string, uint64_t offset,
                     std::string_view bytes) {
  if (!storage::within(offset, bytes.size(), storage::kMaxValueBytes)) {
    return refuse("string exceeds maximum allowed size (proto-max-bulk-len)");
  }
  ONESEEK_TRY(string.put(offset, bytes));
  call.reply.integer(static_cast<int64_t>(string.size()));
  return string.save();
}

Result<> append(Call& call) {
  auto string = edit_string(call);
  ONESEEK_TRY(string);
  return store_range(call, *string, string->size(), call.words[2]);
}

Result<> strlen(Call& call) {
  return call.answer(read_string(call).map(&storage::EditableString::size));
}

Result<> getrange(Call& call) {
  const auto range = StringRange::parse(call.words[2], call.words[3]);
  ONESEEK_TRY(range);
  const auto string = read_string(call);
  ONESEEK_TRY(string);
  const auto [start, end] = range->within(range->backward() ? 0 : string->size());
  return string->get(start, end - start).map([&](const std::string& bytes) {
    call.reply.bulk(bytes);
  });
}

Result<> setrange(Call& call) {
  const Result<int64_t> offset = integer_argument(call.words[2]);
  ONESEEK_TRY(offset);
  if (*offset < 0) return refuse("offset is out of range");
  auto string = edit_string(call);
  ONESEEK_TRY(string);
  if (call.words[3].empty()) return call.answer(Result<uint64_t>(string->size()));
  return store_range(call, *string, *offset, call.words[3]);
}

}  // namespace

Family range_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"append",   3, kWrite, kOneKey, append},
      {"strlen",   2, kRead,  kOneKey, strlen},
      {"getrange", 4, kRead,  kOneKey, getrange},
      {"substr",   4, kRead,  kOneKey, getrange},
      {"setrange", 4, kWrite, kOneKey, setrange},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
