#pragma once

#include <string>
#include <vector>

#include "storage/hash/key_sample.h"
#include "storage/system/file_writer.h"
#include "storage/table/block_builder.h"
#include "storage/table/dictionary.h"

namespace oneseek::storage {

/// Writes a table file of any size in about 4 MiB of memory. Dropped unfinished, it leaves no file.
class TableBuilder {
 public:
  /// With `dictionary_bytes`, it compresses where that pays.
  [[nodiscard]] static Result<TableBuilder> create(FileSystem& files, std::string path,
                                                   const KeyHasher& hasher, Random& random,
                                                   size_t dictionary_bytes = 0);

  /// Records come in rising order of (space, position, key), each key once, and none compressed.
  [[nodiscard]] Result<> add(Position position, const Record& record);
  [[nodiscard]] uint64_t size_bytes() const { return writer_.size_bytes(); }
  /// Completes and syncs the file. Syncing its folder is the caller's job.
  [[nodiscard]] Result<> finish();

 private:
  struct Sampled {
    uint64_t rank;
    SampleEntry entry;
  };

  TableBuilder(FileWriter writer, const KeyHasher& hasher, Random& random, size_t dictionary_bytes);
  [[nodiscard]] Result<> raise_version();
  [[nodiscard]] Result<> write_block();
  [[nodiscard]] Result<> write_index_chunk();
  [[nodiscard]] Result<> write_sample();
  [[nodiscard]] Result<> write_summary(bool is_last);
  [[nodiscard]] Result<> finish_table(bool is_last);
  /// Starts the table of a later space.
  [[nodiscard]] Result<> enter(Space space);

  FileWriter writer_;
  BlockBuilder block_;
  size_t dictionary_bytes_;
  uint32_t version_ = 1;

  // The table in the making.
  Space space_ = 0;
  uint64_t begin_ = 0;
  Summary summary_;
  KeySample<Sampled> sample_;
  std::vector<ChunkEntry> chunks_;
  uint64_t lines_in_chunks_ = 0;
  Compressor compressor_;
  uint64_t dictionary_offset_ = 0;  ///< Zero until a value has been compressed.

  // The index chunk in the making.
  std::vector<Position> firsts_;
  std::vector<BlockEntry> entries_;
  std::vector<BloomLine> lines_;
};

}  // namespace oneseek::storage
