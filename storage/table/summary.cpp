#include "storage/table/summary.h"

#include <algorithm>

#include "storage/format/checksum.h"

namespace oneseek::storage {
namespace {

template <Storable T>
bool take_array(std::string_view& from, size_t count, std::vector<T>& values) {
  if (count > from.size() / sizeof(T)) return false;
  values.resize(count);
  return std::ranges::all_of(values, [&](T& value) { return take(from, value); });
}

constexpr size_t kTrailerBytes = sizeof(uint32_t) + kChecksumBytes;

bool take_dictionary(std::string_view& from, TableSummary& summary) {
  if (!take(from, summary.dictionary_offset)) return false;
  summary.dictionary = Dictionary::take_from(from).value_or(Dictionary());
  return !summary.dictionary.text().empty();
}

/// Decodes the summary that `bytes` ends with. One of format version 1 leaves `link` alone.
bool decode_summary(std::string_view bytes, TableSummary& summary, Link& link) {
  if (bytes.size() < kTrailerBytes) return false;
  const size_t size_bytes = load<uint32_t>(&bytes[bytes.size() - kTrailerBytes]);
  bytes.remove_prefix(bytes.size() - std::min(size_bytes, bytes.size()));
  return is_sealed(bytes) && take<Summary>(bytes, summary) &&
         take_array(bytes, summary.block_functions, summary.first_level) &&
         take_array(bytes, summary.bucket_functions, summary.second_level) &&
         take_array(bytes, summary.chunks, summary.index_chunks) &&
         (bytes.size() == kTrailerBytes || take(bytes, link)) &&
         (bytes.size() == kTrailerBytes || take_dictionary(bytes, summary));
}

}  // namespace

Result<std::vector<TableSummary>> read_summaries(std::string_view file, const std::string& path) {
  std::vector<TableSummary> summaries;
  do {
    TableSummary summary{};
    Link link{.is_last = 1};
    const uint64_t offset = file.size() - std::min(file.size(), kTrailerBytes);
    if (!decode_summary(file, summary, link) || (link.is_last != 0) != summaries.empty()) {
      return damage(path, offset, "the file is cut short, or its summary fails its checksum");
    }
    const bool fits = summaries.empty() || (link.space < summaries.back().space &&
                                            summary.hasher == summaries.back().hasher);
    if (!fits || link.space >= kSpaceLimit || link.begin >= file.size()) {
      return damage(path, offset, "a summary is out of place");
    }
    summary.space = link.space;
    summary.begin = link.begin;
    summary.end = file.size();
    summary.stats.file_bytes = summary.end - summary.begin;
    summaries.push_back(std::move(summary));
    file = file.substr(0, link.begin);
  } while (!file.empty());
  std::ranges::reverse(summaries);
  return summaries;
}

}  // namespace oneseek::storage
