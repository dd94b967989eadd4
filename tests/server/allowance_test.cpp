#include "server/allowance.h"

#include <gtest/gtest.h>

#include <fstream>

#include "tests/storage/scratch_folder.h"

namespace oneseek::server {
namespace {

class Allowance : public testing::Test {
 protected:
  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text;
  }
  [[nodiscard]] std::optional<uint64_t> cores() const { return cores_by_quota(root_); }
  [[nodiscard]] std::optional<int64_t> memory() const { return available_memory_bytes(root_); }

 private:
  storage::ScratchFolder folder_;
  std::filesystem::path root_ = folder_.path();
};

TEST_F(Allowance, CpuQuotaIsTheTightestOfTheOwnCgroupAndThoseAbove) {
  write("proc/self/cgroup", "1:name=other:/elsewhere\n0::/system.slice/oneseek.service\n");
  write("sys/fs/cgroup/system.slice/other.service/cpu.max", "100000 100000\n");
  write("sys/fs/cgroup/system.slice/oneseek.service/cpu.max", "max 100000\n");
  EXPECT_EQ(cores(), std::nullopt);

  write("sys/fs/cgroup/system.slice/oneseek.service/cpu.max", "350000 100000\n");
  EXPECT_EQ(cores(), 4U);
  write("sys/fs/cgroup/system.slice/cpu.max", "800000 100000\n");
  EXPECT_EQ(cores(), 4U);
  write("sys/fs/cgroup/system.slice/cpu.max", "200000 100000\n");
  EXPECT_EQ(cores(), 2U);
}

TEST_F(Allowance, CpuQuotaOfAContainerIsAtTheRoot) {
  write("sys/fs/cgroup/cpu.max", "50000 100000\n");
  EXPECT_EQ(cores(), 1U);
  write("proc/self/cgroup", "0::/\n");
  EXPECT_EQ(cores(), 1U);
}

TEST_F(Allowance, MemoryIsTheLeastThatTheMachineAndEachCgroupHaveLeft) {
  EXPECT_EQ(memory(), std::nullopt);
  write("proc/meminfo", "MemTotal: 90 kB\nMemFree: 1 kB\nMemAvailable:   8 kB\n");
  write("proc/self/cgroup", "4:memory:/old\n0::/pod/app\n");
  write("sys/fs/cgroup/pod/app/memory.max", "max\n");
  EXPECT_EQ(memory(), 8192);

  write("sys/fs/cgroup/pod/memory.max", "7000\n");
  write("sys/fs/cgroup/pod/memory.current", "6900\n");
  write("sys/fs/cgroup/pod/memory.stat", "anon 900\ninactive_file 2000\nactive_file 4000\n");
  EXPECT_EQ(memory(), 6100) << "cached files can make way";
  write("sys/fs/cgroup/pod/memory.high", "5000\n");
  EXPECT_EQ(memory(), 4100);

  write("sys/fs/cgroup/memory/old/memory.limit_in_bytes", "3000\n");
  write("sys/fs/cgroup/memory/old/memory.usage_in_bytes", "3300\n");
  write("sys/fs/cgroup/memory/old/memory.stat", "active_file 1\ntotal_active_file 100\n");
  EXPECT_EQ(memory(), -200);
}

}  // namespace
}  // namespace oneseek::server
