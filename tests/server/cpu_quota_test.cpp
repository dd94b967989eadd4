#include "server/cpu_quota.h"

#include <gtest/gtest.h>

#include <fstream>

#include "tests/storage/scratch_folder.h"

namespace oneseek::server {
namespace {

class CpuQuota : public testing::Test {
 protected:
  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text;
  }
  [[nodiscard]] std::optional<uint64_t> cores() const {
    return cores_by_quota(root_ / "membership", root_);
  }

 private:
  storage::ScratchFolder folder_;
  std::filesystem::path root_ = folder_.path();
};

TEST_F(CpuQuota, IsTheTightestOfTheOwnCgroupAndThoseAbove) {
  write("membership", "1:name=other:/elsewhere\n0::/system.slice/oneseek.service\n");
  write("system.slice/other.service/cpu.max", "100000 100000\n");
  write("system.slice/oneseek.service/cpu.max", "max 100000\n");
  EXPECT_EQ(cores(), std::nullopt);

  write("system.slice/oneseek.service/cpu.max", "350000 100000\n");
  EXPECT_EQ(cores(), 4U);
  write("system.slice/cpu.max", "800000 100000\n");
  EXPECT_EQ(cores(), 4U);
  write("system.slice/cpu.max", "200000 100000\n");
  EXPECT_EQ(cores(), 2U);
}

TEST_F(CpuQuota, OfAContainerIsAtTheRoot) {
  write("cpu.max", "50000 100000\n");
  EXPECT_EQ(cores(), 1U);
  write("membership", "0::/\n");
  EXPECT_EQ(cores(), 1U);
}

}  // namespace
}  // namespace oneseek::server
