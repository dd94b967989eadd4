#include "storage/collections/hyperloglog/hyperloglog.h"

#include "storage/collections/hyperloglog/runs.h"

namespace oneseek::storage {
namespace {

constexpr size_t kDenseRegisterBits = 6;
constexpr uint32_t kDenseRegisterMask = (1U << kDenseRegisterBits) - 1;
constexpr size_t kDenseRegistersBytes = kRegisterCount * kDenseRegisterBits / 8;
/// Redis's default for hll-sparse-max-bytes. It counts the header.
constexpr size_t kLongestSparseBytes = 3000;
constexpr uint64_t kStaleCountBit = uint64_t{1} << 63;

// Work, in the pages of Reader::spend.
constexpr uint64_t kPagesForAllRegisters = 16;
constexpr uint64_t kRunsBytesPerPage = 512;

/// Four dense registers fill three bytes.
struct RegisterGroup {
  static constexpr size_t kRegisters = 4;
  static constexpr size_t kBytes = 3;

  uint32_t bits = 0;

  static size_t offset_for(size_t index) { return index / kRegisters * kBytes; }
  static RegisterGroup at(const char* bytes) {
    RegisterGroup group;
    std::memcpy(&group.bits, bytes, kBytes);
    return group;
  }
  [[nodiscard]] std::string_view bytes() const { return bytes_of(&bits).substr(0, kBytes); }

  [[nodiscard]] uint8_t get(size_t index) const {
    return bits >> shift(index) & kDenseRegisterMask;
  }
  void set(size_t index, uint32_t rank) { bits ^= (get(index) ^ rank) << shift(index); }
  static size_t shift(size_t index) { return index % kRegisters * kDenseRegisterBits; }
};

tl::unexpected<Error> malformed_runs() {
  return fail(ErrorCode::invalid_argument, "the HyperLogLog's registers are malformed");
}

}  // namespace

Result<std::optional<HyperLogLog>> HyperLogLog::in(EditableString string) {
  HyperLogLog counter(std::move(string));
  if (!counter.existed()) {
    counter.runs_ = empty_runs();
    return counter;
  }
  if (counter.string_.size() < sizeof(Header)) return std::nullopt;
  const auto start = counter.string_.get(0, sizeof(Header));
  ONESEEK_TRY(start);
  counter.header_ = load<Header>(start->data());
  const uint64_t rest_bytes = counter.string_.size() - sizeof(Header);
  if (counter.header_.magic != Header().magic || counter.header_.form > Form::sparse ||
      (counter.is_dense() && rest_bytes != kDenseRegistersBytes)) {
    return std::nullopt;
  }
  if (counter.is_dense()) return counter;
  auto runs = counter.string_.get(sizeof(Header), rest_bytes);
  ONESEEK_TRY(runs);
  counter.runs_ = std::move(*runs);
  return counter;
}

Result<> HyperLogLog::merge_into(Registers& registers) const {
  ONESEEK_TRY(string_.reader().spend(kPagesForAllRegisters));
  if (!is_dense()) return merge_runs(runs_, registers) ? Result<>() : malformed_runs();
  const auto bytes = string_.get(sizeof(Header), kDenseRegistersBytes);
  ONESEEK_TRY(bytes);
  for (size_t first = 0; first < kRegisterCount; first += RegisterGroup::kRegisters) {
    const auto group = RegisterGroup::at(&(*bytes)[RegisterGroup::offset_for(first)]);
    for (size_t i = 0; i < RegisterGroup::kRegisters; ++i) {
      registers[first + i] = std::max(registers[first + i], group.get(i));
    }
  }
  return {};
}

std::optional<uint64_t> HyperLogLog::cached_count() const {
  return (header_.count & kStaleCountBit) == 0 ? std::optional(header_.count) : std::nullopt;
}

Result<bool> HyperLogLog::add(std::string_view element) {
  return raise(RegisterUpdate::for_element(element));
}

Result<bool> HyperLogLog::raise(RegisterUpdate update) {
  if (is_dense()) return raise_dense(update);
  ONESEEK_TRY(string_.reader().spend(runs_.size() / kRunsBytesPerPage));
  const RunsOutcome outcome = raise_in_runs(runs_, update, kLongestSparseBytes - sizeof(Header));
  if (outcome == RunsOutcome::malformed) return malformed_runs();
  if (outcome != RunsOutcome::needs_dense) return outcome == RunsOutcome::raised;
  Registers registers{};
  ONESEEK_TRY(merge_into(registers));
  registers[update.index] = update.rank;
  ONESEEK_TRY(put_dense(registers));
  return true;
}

Result<bool> HyperLogLog::raise_dense(RegisterUpdate update) {
  const uint64_t offset = sizeof(Header) + RegisterGroup::offset_for(update.index);
  const auto bytes = string_.get(offset, RegisterGroup::kBytes);
  ONESEEK_TRY(bytes);
  auto group = RegisterGroup::at(bytes->data());
  if (group.get(update.index) >= update.rank) return false;
  group.set(update.index, update.rank);
  ONESEEK_TRY(string_.put(offset, group.bytes()));
  return true;
}

Result<> HyperLogLog::raise_to(const Registers& registers, bool may_stay_sparse) {
  Registers own{};
  ONESEEK_TRY(merge_into(own));
  for (size_t index = 0; may_stay_sparse && !is_dense(); ++index) {
    if (index == kRegisterCount) return {};
    if (registers[index] > own[index]) ONESEEK_TRY(raise({index, registers[index]}));
  }
  return put_dense(registers);
}

Result<> HyperLogLog::put_dense(const Registers& registers) {
  std::string bytes;
  bytes.reserve(kDenseRegistersBytes);
  for (size_t first = 0; first < kRegisterCount; first += RegisterGroup::kRegisters) {
    RegisterGroup group;
    for (size_t i = 0; i < RegisterGroup::kRegisters; ++i) group.set(i, registers[first + i]);
    bytes += group.bytes();
  }
  if (!is_dense()) string_.clear();
  header_.form = Form::dense;
  return string_.put(sizeof(Header), bytes);
}

Result<> HyperLogLog::save(std::optional<uint64_t> count) {
  header_.count = count.value_or(header_.count | kStaleCountBit);
  if (!is_dense()) {
    string_.clear();
    ONESEEK_TRY(string_.put(sizeof(Header), runs_));
  }
  ONESEEK_TRY(string_.put(0, bytes_of(&header_)));
  return string_.save();
}

}  // namespace oneseek::storage
