#include <set>

#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Ids = std::vector<unsigned>;

// 2 sockets, 4 NUMA nodes and 16 cores. As on Linux, a core's threads are CPUs n and n + 16.
const std::string server = "pack:2 l3:2 [numa] core:4 pu:2(indexes=2*16:1*2)";

Ids place(const Topology& topology, const Pin& pin, PeId pes, unsigned limit = 1024) {
  Ids ids;
  for (const Ids& thread : plan_threads(topology.cpus(), pin, pes, limit)) {
    EXPECT_EQ(thread.size(), 1);
    ids.push_back(thread.front());
  }
  return ids;
}

const Pin compact{Pin::Policy::compact, {}};
const Pin scatter{Pin::Policy::scatter, {}};

TEST(Placement, ReadsTheMachine) {
  const Topology topology = Topology::synthetic(server);
  EXPECT_EQ(topology.total_packages(), 2);
  EXPECT_EQ(topology.total_nodes(), 4);
  EXPECT_EQ(topology.total_cores(), 16);
  ASSERT_EQ(topology.cpus().size(), 32);
  for (const Cpu& cpu : topology.cpus()) EXPECT_EQ(cpu.node, cpu.id % 16 / 4);
}

TEST(Placement, CompactFillsANodeFirst) {
  EXPECT_THAT(place(Topology::synthetic(server), compact, 6), ElementsAre(0, 1, 2, 3, 4, 5));
}

TEST(Placement, ScatterSpreadsOverSocketsAndThenNodes) {
  const Topology topology = Topology::synthetic(server);
  EXPECT_THAT(place(topology, scatter, 2), ElementsAre(0, 8));
  EXPECT_THAT(place(topology, scatter, 4), ElementsAre(0, 4, 8, 12));
  EXPECT_THAT(place(topology, scatter, 8), ElementsAre(0, 1, 4, 5, 8, 9, 12, 13));
}

TEST(Placement, UsesEveryCoreBeforeASecondThread) {
  const Topology topology = Topology::synthetic(server);
  for (const Pin& pin : {compact, scatter}) {
    for (PeId pes = 1; pes <= 40; ++pes) {
      const Ids ids = place(topology, pin, pes);
      std::set<unsigned> cores;
      for (const unsigned id : ids) cores.insert(id % 16);
      EXPECT_EQ(cores.size(), std::min(pes, 16U));
      EXPECT_EQ(std::set<unsigned>(ids.begin(), ids.end()).size(), std::min(pes, 32U));
      EXPECT_EQ(ids.size(), std::min(pes, 32U));
    }
  }
}

TEST(Placement, KeepsToTheAllowedCpus) {
  // Both threads of core 2, the second of core 5, and one of core 12.
  const Topology topology = Topology::synthetic(server, Ids{2, 18, 21, 12});
  EXPECT_THAT(place(topology, compact, 3), ElementsAre(2, 21, 12));
  EXPECT_THAT(place(topology, scatter, 2), ElementsAre(2, 12));
  EXPECT_THAT(place(topology, compact, 16), ElementsAre(2, 18, 21, 12));
  EXPECT_THAT(plan_threads(topology.cpus(), {Pin::Policy::none, {}}, 1, 1),
              ElementsAre(Ids{2, 18, 21, 12}));
}

TEST(Placement, FollowsAListOrSaysWhyNot) {
  const Topology topology = Topology::synthetic(server, Ids{0, 1, 2, 9});
  const auto listed = [&](const Ids& ids) { return place(topology, {Pin::Policy::list, ids}, 3); };
  EXPECT_THAT(listed({9, 1}), ElementsAre(9, 1));
  EXPECT_THAT(message_of<InputError>([&] { listed({1, 3}); }), HasSubstr("choose from 0-2,9"));
  EXPECT_THAT(message_of<InputError>([&] { listed({1, 1}); }), HasSubstr("CPU 1 twice"));
}

TEST(Placement, ObeysTheThreadLimit) {
  EXPECT_THAT(place(Topology::synthetic(server), compact, 16, 2), ElementsAre(0, 1));
}

TEST(Placement, SharesPesEvenlyAmongThreads) {
  for (unsigned threads = 1; threads <= 9; ++threads) {
    for (PeId pes = threads; pes <= 40; ++pes) {
      EXPECT_EQ(first_pe_of(0, threads, pes), 0);
      EXPECT_EQ(first_pe_of(threads, threads, pes), pes);
      for (unsigned t = 0; t < threads; ++t) {
        EXPECT_LE(first_pe_of(t + 1, threads, pes) - first_pe_of(t, threads, pes) - pes / threads,
                  1);
      }
    }
  }
}

}  // namespace
}  // namespace tw::test
