#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>

#include "client/cli/records/record_reader.h"
#include "tests/storage/scratch_folder.h"

namespace oneseek::cli {

struct Case {
  std::string file;
  std::string text;
  std::string expected;  ///< The records as `[key=value]`, or a part of the error.
  ReadOptions options;
};

class RecordReaderTest : public testing::Test {
 protected:
  ReadOptions saved(const std::string& file, const std::string& text, ReadOptions options = {}) {
    options.path = folder_ / file;
    std::filesystem::remove(options.path);  // Some file systems sync a file that is truncated.
    std::ofstream(options.path, std::ios::binary) << text;
    return options;
  }

  std::string read(const std::string& file, const std::string& text,
                   const ReadOptions& options = {}) {
    std::string records;
    const auto summary = read_records(saved(file, text, options), [&](const InputRecord& record) {
      records.append("[").append(record.key).append("=").append(record.value);
      if (record.expires_at_ms != 0) records += "@" + std::to_string(record.expires_at_ms);
      records += "]";
      return Result<>();
    });
    if (!summary) return "error: " + summary.error().message;
    summary_ = *summary;
    return records;
  }

  void expect_records(const std::vector<Case>& cases) {
    for (const Case& c : cases) EXPECT_EQ(read(c.file, c.text, c.options), c.expected) << c.text;
  }

  void expect_errors(const std::vector<Case>& cases) {
    for (const Case& c : cases) {
      EXPECT_THAT(read(c.file, c.text, c.options),
                  testing::AllOf(testing::HasSubstr("error: "), testing::HasSubstr(c.expected)))
          << c.text;
    }
  }

  storage::ScratchFolder folder_;
  ReadSummary summary_;
};

}  // namespace oneseek::cli
