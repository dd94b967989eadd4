#include "storage/base/stats.h"

#include <algorithm>

namespace oneseek::storage {

TableStats& TableStats::operator+=(const TableStats& other) {
  for (const auto field :
       {&TableStats::tables, &TableStats::file_bytes, &TableStats::index_bytes,
        &TableStats::records, &TableStats::expiring_records, &TableStats::raw_bytes,
        &TableStats::blocks, &TableStats::block_draws, &TableStats::buckets,
        &TableStats::empty_buckets, &TableStats::bucket_draws, &TableStats::sum_of_squares,
        &TableStats::filter_bits}) {
    this->*field += other.*field;
  }
  largest_bucket = std::max(largest_bucket, other.largest_bucket);
  return *this;
}

}  // namespace oneseek::storage
