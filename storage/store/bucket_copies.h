#pragma once

#include <string>
#include <string_view>
#include <unordered_map>

namespace oneseek::storage {

/// The buckets that a Reader's probes have found in the page cache. A page that has just come from
/// the disk is not mapped yet, and the fault that maps it costs more than the probe did. So the
/// lookup that follows a probe reads the probe's copy.
class BucketCopies {
 public:
  /// Keeps a copy of `bucket`, which lies in a mapping, unless it holds enough by now.
  void keep(std::string_view bucket, std::string_view copy) {
    if (size_bytes_ < kEnoughBytes && copies_.try_emplace(bucket.data(), copy).second) {
      size_bytes_ += copy.size();
    }
  }

  /// The same bytes as `bucket`, without touching it. They last as long as both this and `bucket`.
  [[nodiscard]] std::string_view bytes_of(std::string_view bucket) const {
    const auto found = copies_.find(bucket.data());
    // An empty bucket has the address of the next.
    return found == copies_.end() || bucket.empty() ? bucket : found->second;
  }

 private:
  static constexpr size_t kEnoughBytes = size_t{256} << 10;

  std::unordered_map<const char*, std::string> copies_;
  size_t size_bytes_ = 0;
};

}  // namespace oneseek::storage
