#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <map>

#include "storage/snapshot/snapshot.h"
#include "storage/snapshot/snapshot_builder.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::storage {

using Pairs = std::map<std::string, std::string>;

template <typename T>
std::optional<ErrorCode> code_of(const Result<T>& result) {
  return result ? std::nullopt : std::optional(result.error().code);
}

inline Pairs numbered_pairs(size_t count, const std::string& value_prefix = "value") {
  Pairs pairs;
  for (size_t i = 0; i < count; ++i)
    pairs["key:" + std::to_string(i)] = value_prefix + std::to_string(i);
  return pairs;
}

/// A key of any database but 0 gets its number in front: "3/key".
inline Pairs pairs_of(Reader reader) {
  Pairs pairs;
  for (const Database database : reader.databases()) {
    reader.select(database);
    const std::string prefix = database == 0 ? "" : std::to_string(database) + "/";
    must(reader.scan(0, Fetch::value, [&](std::string_view key, const Item& item) {
      return pairs.emplace(prefix + std::string(key), item.value).second;
    }));
  }
  return pairs;
}

inline void flip_byte(const std::string& path, size_t offset) {
  std::fstream file(path, std::ios::binary | std::ios::in | std::ios::out);
  const auto at = static_cast<std::streamoff>(offset);
  const int byte = file.seekg(at).get();
  file.seekp(at).put(static_cast<char>(byte ^ 0x10));
}

/// A real folder, with snapshots built into it from a fixed seed.
class SnapshotFixture : public testing::Test {
 protected:
  std::unique_ptr<SnapshotBuilder> builder(BuildOptions options = {}) {
    options.path = path_;
    options.random = &random_;
    return must(SnapshotBuilder::create(std::move(options)));
  }

  std::shared_ptr<const Snapshot> build(const Pairs& pairs, BuildOptions options = {}) {
    const auto building = builder(std::move(options));
    for (const auto& [key, value] : pairs) must(building->add(key, value));
    must(building->finish());
    return must(Snapshot::open(path_));
  }

  static std::vector<std::string> files_in(const std::string& folder) {
    return must(system_file_system().list(folder));
  }

  ScratchFolder scratch_;
  std::string folder_ = scratch_.path();
  std::string path_ = scratch_ / "out.snapshot";
  SeededRandom random_{1};
};

}  // namespace oneseek::storage
