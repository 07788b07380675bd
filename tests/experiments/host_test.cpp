#include "experiments/host.hpp"

#include <gtest/gtest.h>

#include "tests/support/scratch.hpp"

namespace tw::test {
namespace {

TEST(Host, WithoutCgroupsMemoryIsWhatIsFree) {
  const Scratch root;
  root.write("proc/meminfo", "MemTotal: 900 kB\nMemAvailable:   500 kB\n");
  EXPECT_EQ(available_memory(root.path()), 500 << 10);
  EXPECT_EQ(cpu_quota(root.path()), std::nullopt);
}

TEST(Host, TheTightestCgroupAboveTheProcessCounts) {
  const Scratch root;
  root.write("proc/meminfo", "MemAvailable: 500 kB\n");
  root.write("proc/self/cgroup", "0::/job/step\n");
  root.write("sys/fs/cgroup/job/memory.max", "9000\n");
  root.write("sys/fs/cgroup/job/memory.stat", "anon 1000\nfile 7000\n");
  root.write("sys/fs/cgroup/job/cpu.max", "150000 100000\n");
  root.write("sys/fs/cgroup/job/step/memory.max", "max\n");
  root.write("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
  EXPECT_EQ(available_memory(root.path()), 8000);
  EXPECT_EQ(cpu_quota(root.path()), 1.5);
}

TEST(Host, ReadsVersionOneCgroups) {
  const Scratch root;
  root.write("proc/self/cgroup", "4:memory:/job\n3:cpu,cpuacct:/job\n");
  root.write("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "9000\n");
  root.write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "50000\n");
  root.write("sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n");
  EXPECT_EQ(available_memory(root.path()), 9000);
  EXPECT_EQ(cpu_quota(root.path()), 0.5);
}

}  // namespace
}  // namespace tw::test
