#include "storage/collections/hyperloglog/runs.h"

#include <algorithm>
#include <optional>

namespace oneseek::storage {
namespace {

struct RegisterRun {
  static constexpr uint8_t kHighestRank = 32;
  static constexpr size_t kLongestWithRank = 4;
  static constexpr size_t kLongestInOneByte = 64;

  uint8_t rank;
  size_t length;
  size_t size_bytes = 1;  ///< As it was decoded.

  /// Nothing if `runs` end before it does.
  static std::optional<RegisterRun> decode(std::string_view runs, size_t at) {
    if (at >= runs.size()) return std::nullopt;
    const size_t byte = static_cast<uint8_t>(runs[at]);
    if (byte >= 0x80) return RegisterRun{static_cast<uint8_t>(byte / 4 % 32 + 1), byte % 4 + 1};
    if (byte < 0x40) return RegisterRun{0, byte + 1};
    if (at + 1 == runs.size()) return std::nullopt;
    return RegisterRun{0, byte % 64 * 256 + static_cast<uint8_t>(runs[at + 1]) + 1, 2};
  }

  [[nodiscard]] std::string encode() const {
    if (length == 0) return {};
    const size_t stored = length - 1;
    if (rank != 0) return {static_cast<char>(0x80 + (rank - 1) * 4 + stored)};
    if (length <= kLongestInOneByte) return {static_cast<char>(stored)};
    return {static_cast<char>(0x40 + stored / 256), static_cast<char>(stored % 256)};
  }
};

/// Joins neighbours of one rank, in five steps from `at`, which reach past any one change.
void join_runs(std::string& runs, size_t at) {
  for (int step = 0; step < 5; ++step) {
    const auto run = RegisterRun::decode(runs, at);
    if (!run) return;
    const auto next = RegisterRun::decode(runs, at + run->size_bytes);
    if (run->rank != 0 && next && next->rank == run->rank &&
        run->length + next->length <= RegisterRun::kLongestWithRank) {
      runs.replace(at, 2, RegisterRun{run->rank, run->length + next->length}.encode());
    } else {
      at += run->size_bytes;
    }
  }
}

}  // namespace

std::string empty_runs() {
  return RegisterRun{0, kRegisterCount}.encode();
}

bool merge_runs(std::string_view runs, Registers& registers) {
  size_t index = 0;
  for (size_t at = 0; at < runs.size();) {
    const auto run = RegisterRun::decode(runs, at);
    if (!run || run->length > kRegisterCount - index) return false;
    for (size_t i = index; run->rank != 0 && i < index + run->length; ++i) {
      registers[i] = std::max(registers[i], run->rank);
    }
    index += run->length;
    at += run->size_bytes;
  }
  return index == kRegisterCount;
}

RunsOutcome raise_in_runs(std::string& runs, RegisterUpdate update, size_t limit_bytes) {
  if (update.rank > RegisterRun::kHighestRank) return RunsOutcome::needs_dense;
  size_t at = 0;
  size_t previous_at = 0;
  size_t before = update.index;  // How many registers of the run at `at` come before this one.
  auto run = RegisterRun::decode(runs, at);
  for (; run && run->length <= before; run = RegisterRun::decode(runs, at)) {
    before -= run->length;
    previous_at = at;
    at += run->size_bytes;
  }
  if (!run) return RunsOutcome::malformed;
  if (run->rank >= update.rank) return RunsOutcome::unchanged;

  const std::string split = RegisterRun{run->rank, before}.encode() +
                            RegisterRun{update.rank, 1}.encode() +
                            RegisterRun{run->rank, run->length - before - 1}.encode();
  if (split.size() > run->size_bytes &&
      runs.size() + split.size() - run->size_bytes > limit_bytes) {
    return RunsOutcome::needs_dense;
  }
  runs.replace(at, run->size_bytes, split);
  join_runs(runs, previous_at);
  return RunsOutcome::raised;
}

}  // namespace oneseek::storage
