// The choice of events, over a source whose presets the test makes up as a later PAPI has them.
#include "counters/hardware/counter_plan.hpp"

#include <gmock/gmock.h>

#include <map>

#include "tests/counters/measure.hpp"

namespace tw {
namespace {

using Presets = std::map<std::string, CounterBackend::Found>;

/// It knows every native event, and each reads 1.
class Source final : public CounterBackend {
 public:
  explicit Source(Presets presets) : presets_(std::move(presets)) {}

  Found find(const std::string& name) const override {
    if (name.starts_with("PAPI_") && !presets_.contains(name)) throw CounterError("no such preset");
    Found found = presets_.contains(name) ? presets_.at(name) : Found{};
    found.event = {0, std::hash<std::string>()(name)};
    return found;
  }

  std::unique_ptr<CounterGroup> open(std::span<const CounterEvent> events, bool) const override {
    return std::make_unique<Group>(events.size());
  }

  std::unique_ptr<CounterGroup> open_sampled(std::span<const CounterEvent>, std::uint64_t,
                                             void (*)()) const override {
    throw CounterError("it samples nothing");
  }

 private:
  struct Group final : CounterGroup {
    explicit Group(std::size_t events) : readings(events, {1}) {}
    void start() override {}
    bool read(std::span<std::int64_t>) override { return false; }
    std::vector<Reading> stop() override { return readings; }

    std::vector<Reading> readings;
  };

  Presets presets_;
};

Metric chosen(CpuFamily family, std::string_view metric, const Presets& presets = {}) {
  const CounterPlan plan =
      plan_counters(std::make_unique<Source>(presets), metric_requests(family, true, {}), false);
  return test::named(plan.metrics(), metric);
}

CounterBackend::Found preset(std::vector<std::string> terms, bool subtracts = false) {
  return {{}, "", std::move(terms), subtracts};
}

constexpr unsigned all_data = Coverage::loads | Coverage::stores | Coverage::software_prefetches |
                              Coverage::hardware_prefetches;

TEST(CounterPlans, PassOverAPresetThatLeavesOutStores) {
  const Metric metric = chosen(CpuFamily::golden_cove, standard::l2,
                               {{"PAPI_L2_DCM", preset({"OFFCORE_REQUESTS:DATA_RD"})},
                                {"PAPI_L2_TCM", preset({"ix86arch::LLC_REFERENCES"})}});
  EXPECT_EQ(metric.event, "L2_LINES_IN:ALL");
  EXPECT_EQ(metric.coverage.kinds, all_data | Coverage::code);
}

TEST(CounterPlans, KnowAPresetByItsTerms) {
  const Metric metric = chosen(
      CpuFamily::icelake, standard::l2,
      {{"PAPI_L2_DCM", preset({"ix86arch::LLC_REFERENCES", "L2_RQSTS:CODE_RD_MISS"}, true)}});
  EXPECT_EQ(metric.event, "PAPI_L2_DCM");
  EXPECT_EQ(metric.coverage.kinds, all_data);
}

TEST(CounterPlans, ClaimNothingOfAPresetThatTheyDoNotKnow) {
  const Presets presets{{"PAPI_TLB_DM", preset({"SOMETHING_NEW"})}};
  const Metric metric = chosen(CpuFamily::unknown, standard::dtlb, presets);
  EXPECT_EQ(metric.event, "PAPI_TLB_DM");
  EXPECT_EQ(metric.coverage.kinds, 0);
  EXPECT_EQ(metric.coverage.tlb, Coverage::Tlb::unknown);
}

TEST(CounterPlans, SayWhichEventsLeaveOutPrefetches) {
  for (const auto& [family, metric] : {std::pair{CpuFamily::neoverse, standard::l1d},
                                       {CpuFamily::power9, standard::l2},
                                       {CpuFamily::zen2, standard::llc}}) {
    EXPECT_TRUE(chosen(family, metric).coverage.omits(Coverage::software_prefetches));
  }
  EXPECT_TRUE(chosen(CpuFamily::zen3, standard::llc).coverage.has(Coverage::software_prefetches));
}

TEST(CounterPlans, KeepSuchEventsInPassesWithNoPrefetching) {
  for (const bool multiplex : {false, true}) {
    const CounterPlan plan = plan_counters(std::make_unique<Source>(Presets{}),
                                           metric_requests(CpuFamily::zen2, true, {}), multiplex);
    ASSERT_EQ(plan.passes.size(), 2);
    EXPECT_FALSE(plan.multiplexed);
    for (const Metric& metric : plan.metrics()) {
      if (metric.pass == 0) continue;
      EXPECT_EQ(plan.passes[metric.pass - 1].may_prefetch,
                !metric.coverage.omits(Coverage::software_prefetches))
          << metric.name;
    }
  }
}

TEST(CounterPlans, GivePageWalksOnEveryFamilyAndSayWhichTlbMissesAreCounted) {
  for (std::size_t i = 1; i < cpu_family_names.size(); ++i) {
    const auto family = static_cast<CpuFamily>(i);
    EXPECT_EQ(chosen(family, standard::page_walks).coverage.tlb, Coverage::Tlb::last);
    EXPECT_EQ(chosen(family, standard::dtlb).coverage.tlb,
              family <= CpuFamily::zen5 ? Coverage::Tlb::first : Coverage::Tlb::last);
  }
}

}  // namespace
}  // namespace tw
