#include "server/commands/families/families.h"
#include "server/commands/families/string_ranges.h"
#include "storage/collections/hyperloglog/hyperloglog.h"

namespace oneseek::server::commands {
namespace {

Result<storage::HyperLogLog> as_hyperloglog(Result<storage::EditableString> string) {
  auto counter = std::move(string).and_then(storage::HyperLogLog::in);
  ONESEEK_TRY(counter);
  if (*counter) return std::move(**counter);
  return fail(prefixed_error("WRONGTYPE", "Key is not a valid HyperLogLog string value."));
}

/// Puts the error for malformed registers in Redis's words.
Error reword_corruption(Error error) {
  if (error.code != ErrorCode::invalid_argument) return error;
  return prefixed_error("INVALIDOBJ", "Corrupted HLL object detected");
}

struct MergedRegisters {
  storage::Registers registers{};
  bool any_dense = false;
};

/// Of all the command's keys.
Result<MergedRegisters> merge_hyperloglogs(Call& call) {
  MergedRegisters merged;
  for (size_t at = 1; at < call.words.size(); ++at) {
    ONESEEK_TRY(call.demand().check());
    const auto counter = as_hyperloglog(read_string(call, at));
    ONESEEK_TRY(counter);
    ONESEEK_TRY(counter->merge_into(merged.registers).map_error(reword_corruption));
    merged.any_dense = merged.any_dense || counter->is_dense();
  }
  return merged;
}

Result<> pfadd(Call& call) {
  auto counter = as_hyperloglog(edit_string(call));
  ONESEEK_TRY(counter);
  bool changed = !counter->existed();
  for (const std::string_view element : call.words.subspan(2)) {
    const Result<bool> raised = counter->add(element).map_error(reword_corruption);
    ONESEEK_TRY(raised);
    changed = changed || *raised;
  }
  call.reply.zero_or_one(changed);
  return changed ? counter->save() : Result<>();
}

/// Like Redis, keeps the count in the string, but only where it can write.
Result<uint64_t> count_one_hyperloglog(Call& call) {
  const bool writable = call.transaction != nullptr;
  auto counter = as_hyperloglog(writable ? edit_string(call) : read_string(call));
  ONESEEK_TRY(counter);
  if (writable) call.client.services.activity.count_lookups(1, counter->existed() ? 1 : 0);
  if (const auto cached = counter->cached_count()) return *cached;

  storage::Registers registers{};
  ONESEEK_TRY(counter->merge_into(registers).map_error(reword_corruption));
  const uint64_t count = storage::estimate_count(registers);
  if (writable && call.transaction->takes_puts()) ONESEEK_TRY(counter->save(count));
  return count;
}

Result<> pfcount(Call& call) {
  if (call.words.size() == 2) return call.answer(count_one_hyperloglog(call));
  const auto merged = merge_hyperloglogs(call);
  ONESEEK_TRY(merged);
  return call.answer(Result<uint64_t>(storage::estimate_count(merged->registers)));
}

Result<> pfmerge(Call& call) {
  const auto merged = merge_hyperloglogs(call);
  ONESEEK_TRY(merged);
  auto counter = as_hyperloglog(edit_string(call));
  ONESEEK_TRY(counter);
  ONESEEK_TRY(counter->raise_to(merged->registers, !merged->any_dense));
  call.reply.ok();
  return counter->save();
}

}  // namespace

Family hyperloglog_commands() {
  // clang-format off
  static constexpr Command kRows[] = {
      {"pfadd",   -2, kWrite,            kOneKey,  pfadd},
      {"pfcount", -2, kRead | kMayWrite, kAllKeys, pfcount},
      {"pfmerge", -2, kWrite,            kAllKeys, pfmerge},
  };
  // clang-format on
  return kRows;
}

}  // namespace oneseek::server::commands
