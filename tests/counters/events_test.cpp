#include <gmock/gmock.h>
#include <linux/perf_event.h>

#include <sstream>

#include "counters/hardware/backend.hpp"
#include "counters/hardware/event_table.hpp"
#include "counters/metric.hpp"

namespace tw {
namespace {

CpuFamily family_in(const std::string& cpuinfo, std::string_view core_kind = "") {
  std::istringstream in(cpuinfo);
  return cpu_family(in, core_kind);
}

std::string x86(const std::string& vendor, int family, int model) {
  return "processor\t: 0\nvendor_id\t: " + vendor + "\ncpu family\t: " + std::to_string(family) +
         "\nmodel\t\t: " + std::to_string(model) + "\nmodel name\t: 7 of 9\n\nprocessor\t: 1\n";
}

TEST(CpuFamilies, AreKnownByTheirCpuinfo) {
  using enum CpuFamily;
  EXPECT_EQ(family_in(x86("AuthenticAMD", 23, 1)), unknown);
  EXPECT_EQ(family_in(x86("AuthenticAMD", 23, 49)), zen2);
  EXPECT_EQ(family_in(x86("AuthenticAMD", 25, 1)), zen3);
  EXPECT_EQ(family_in(x86("AuthenticAMD", 25, 17)), zen4);
  EXPECT_EQ(family_in(x86("AuthenticAMD", 26, 2)), zen5);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 63)), haswell);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 85)), skylake);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 106)), icelake);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 173)), golden_cove);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 151), "cpu_core"), golden_cove);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 151), "cpu_atom"), gracemont);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 170), "cpu_core"), golden_cove);
  for (const int model : {189, 197, 198, 204})
    EXPECT_EQ(family_in(x86("GenuineIntel", 6, model), "cpu_core"), lion_cove);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 197), "cpu_lowpower"), gracemont);
  EXPECT_EQ(family_in(x86("GenuineIntel", 6, 204), "cpu_atom"), darkmont);
  for (const int model : {175, 190}) EXPECT_EQ(family_in(x86("GenuineIntel", 6, model)), gracemont);
  EXPECT_EQ(family_in(x86("GenuineIntel", 19, 85)), unknown);
  EXPECT_EQ(family_in("processor\t: 0\nCPU implementer\t: 0x41\nCPU part\t: 0xd4f\n"), neoverse);
  EXPECT_EQ(family_in("processor\t: 0\ncpu\t\t: POWER9, altivec supported\n"), power9);
  EXPECT_EQ(family_in(""), unknown);
}

TEST(EventTable, EachFamilyHasARawEventWithAMeaningForEachKindOfMiss) {
  for (std::size_t i = 1; i < cpu_family_names.size(); ++i) {
    const auto family = static_cast<CpuFamily>(i);
    const auto requests = metric_requests(family, false, {});
    // An E core cannot count the fills of its L1.
    const bool is_small = family == CpuFamily::gracemont || family == CpuFamily::darkmont;
    for (std::size_t metric = 0; metric < standard_metrics.size(); ++metric) {
      if (!standard_metrics[metric].is_main || (is_small && metric == 0)) continue;
      const Recipe& best = requests[metric].recipes.at(0);
      EXPECT_NE(best.meaning, "");
      for (const std::string& event : best.events) {
        EXPECT_TRUE(raw_code(family, event)) << cpu_family_names[i] << " " << event;
      }
    }
  }
}

TEST(EventTable, PassesOverTheL0OfLionCove) {
  const auto l1 = metric_requests(CpuFamily::lion_cove, false, {}).at(0).recipes.at(0).events;
  EXPECT_EQ(raw_code(CpuFamily::lion_cove, l1.at(0)), 0x0451);
}

TEST(PerfNames, GoToPapiWithTheirPmuAsItSpellsThat) {
  EXPECT_EQ(with_pmu("branch-misses"), "perf::branch-misses");
  EXPECT_EQ(with_pmu("PERF::CYCLES:u=1"), "perf::CYCLES:u=1");
  for (const char* other : {"PAPI_L1_DCM", "sde:::lib::count"}) EXPECT_EQ(with_pmu(other), other);
}

TEST(PerfNames, OnAHybridCpuGoToThePmuOfOneKindOfCore) {
  const auto plain = perf_backend(CpuFamily::gracemont, 0);
  const auto hybrid = perf_backend(CpuFamily::gracemont, 10);
  EXPECT_EQ(plain->find("r0151").event, (CounterEvent{PERF_TYPE_RAW, 0x151}));
  EXPECT_EQ(hybrid->find("r0151").event, (CounterEvent{10, 0x151}));
  EXPECT_EQ(plain->find("LLC-load-misses").event, (CounterEvent{PERF_TYPE_HW_CACHE, 0x10002}));
  EXPECT_EQ(hybrid->find("LLC-load-misses").event, (CounterEvent{PERF_TYPE_HW_CACHE, 0xa00010002}));
  EXPECT_EQ(hybrid->find("page-faults").event, plain->find("perf::PAGE-FAULTS").event);
}

}  // namespace
}  // namespace tw
