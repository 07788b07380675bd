#include "experiments/host/host.hpp"

#include "experiments/config/machines.hpp"

#include <gtest/gtest.h>

#include "experiments/run/counter_choice.hpp"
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

TEST(Host, TheSizeOfAHugePageIsTheSystems) {
  const Scratch root;
  root.write("sys/kernel/mm/transparent_hugepage/hpage_pmd_size", "536870912\n");
  root.write("sys/kernel/mm/transparent_hugepage/enabled", "[always] madvise never\n");
  EXPECT_EQ(huge_page_size(root.path()), 512 << 20);
  root.write("sys/kernel/mm/transparent_hugepage/enabled", "always madvise [never]\n");
  EXPECT_EQ(huge_page_size(root.path()), std::nullopt);
}

TEST(Host, OthersTimeIsThatOfTheOtherCpus) {
  const Scratch root;
  root.write(
      "proc/stat",
      "cpu  900 20 130 999\ncpu0 700 0 100 333\ncpu1 50 20 30 333\ncpu10 150 0 0 333\nintr 5\n");
  EXPECT_EQ(busy_seconds_beside({0}, root.path()), 2.5);
  EXPECT_EQ(busy_seconds_beside({0, 10}, root.path()), 1);
}

TEST(Host, OnAHybridCpuARunKeepsToTheFastestKindThatItMayUse) {
  const Scratch root;
  const std::string pmus = "sys/bus/event_source/devices/";
  root.write(pmus + "software/type", "1\n");
  root.write(pmus + "cpu_atom/type", "10\n");
  root.write(pmus + "cpu_atom/cpus", "2-5\n");
  EXPECT_TRUE(core_kinds(Topology::synthetic("pu:6"), root.path()).empty());
  root.write(pmus + "cpu_core/type", "4\n");
  root.write(pmus + "cpu_core/cpus", "0-1\n");

  const auto chosen = [&](const std::vector<unsigned>& usable, const Pin& pin = {}) {
    std::vector<Cpu> cpus(usable.size());
    for (std::size_t i = 0; i < usable.size(); ++i) cpus[i].id = usable[i];
    const Cores cores =
        choose_cores(cpus, core_kinds(Topology::synthetic("pu:6"), root.path()), pin, 2);
    return cores.kind_name() + " " + cpu_list_text(ids_of(cores.cpus));
  };
  EXPECT_EQ(chosen({0, 1, 2, 3}), "cpu_core 0-1");
  EXPECT_EQ(chosen({2, 3}), "cpu_atom 2-3");
  EXPECT_EQ(chosen({0, 1, 2, 3}, {Pin::Policy::list, {2, 3, 0}}), "cpu_atom 0-3");
  EXPECT_EQ(chosen({0, 1, 2, 3}, {Pin::Policy::list, {1, 2}}), "mixed 0-3");
}

TEST(Host, KindsThatShareAPmuAreKnownByTheirTypeAndHaveTheirOwnCaches) {
  const Scratch root;
  const auto core = [](const std::string& id, const std::string& set, const char* bytes) {
    const std::string sets =
        " cpuset='" + set + "' complete_cpuset='" + set + "' nodeset='0x1' complete_nodeset='0x1'";
    return "<object type='L1Cache' depth='1' cache_linesize='64' cache_type='1' cache_size='" +
           (bytes + ("'" + sets)) + "><object type='PU' os_index='" + id + "'" + sets +
           "/></object>";
  };
  const auto kind = [](const std::string& set, const std::string& rank, const std::string& type) {
    return "<cpukind cpuset='" + set + "' forced_efficiency='" + rank +
           "'><info name='CoreType' value='" + type + "'/></cpukind>";
  };
  const std::string all =
      " os_index='0' cpuset='0x7' complete_cpuset='0x7' nodeset='0x1' complete_nodeset='0x1'";
  std::string xml =
      "<?xml version='1.0' encoding='UTF-8'?>\n<topology version='2.0'>\n"
      "<object type='Machine' allowed_cpuset='0x7' allowed_nodeset='0x1'" +
      all + "><object type='NUMANode'" + all + "/>" + core("0", "0x1", "32768") +
      core("1", "0x2", "49152") + core("2", "0x4", "49152") + "</object>" +
      kind("0x1", "0", "AMDEfficiency") + kind("0x2", "1", "AMDPerformance") +
      kind("0x4", "2", "AMDPerformance") + "</topology>\n";
  std::ranges::replace(xml, '\'', '"');
  root.write("machine.xml", xml);
  setenv("HWLOC_XMLFILE", (root.path() / "machine.xml").c_str(), 1);
  const Topology topology = Topology::host();
  unsetenv("HWLOC_XMLFILE");

  const std::vector<CoreKind> kinds = core_kinds(topology, root.path());
  ASSERT_EQ(kinds.size(), 2);
  EXPECT_EQ(kinds[0].name + " " + cpu_list_text(kinds[0].cpus), "AMDPerformance 1-2");
  const auto l1_bytes = [&](const Pin& pin) {
    const Cores cores =
        choose_cores({{0, 0, 0, 0, 0}, {1, 0, 0, 0, 1}, {2, 0, 0, 0, 2}}, kinds, pin, 1);
    return host_machine(topology, cores.first).l1.bytes;
  };
  EXPECT_EQ(l1_bytes({}), 49152);
  EXPECT_EQ(l1_bytes({Pin::Policy::list, {0}}), 32768);
}

}  // namespace
}  // namespace tw::test
