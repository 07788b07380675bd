#include <map>

#include "counters/model/code_costs.hpp"
#include "counters/model/hook_calls.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

double l1_misses_per_event(const std::string& words) {
  const RunResult result = experiment("phold lps=256 --end=20 --machine=origin2000 " + words);
  return static_cast<double>(result.metrics[0].total()) /
         static_cast<double>(result.outcome().window_events());
}

// The state and its copy have 256 lines each, and neither is in a 32 KiB cache by its next turn.
TEST(ModelledPass, SeesTheCopiesThatTheCLibraryMakes) {
  EXPECT_NEAR(l1_misses_per_event("--mode=css --state-bytes=8K"), 512, 32);
  EXPECT_LT(l1_misses_per_event("--mode=rc --state-bytes=8K"), 16);
}

std::map<std::string_view, double> l1_parts_per_event(const std::string& words) {
  const RunResult result = experiment("phold lps=256 --end=20 --machine=origin2000 " + words);
  std::map<std::string_view, double> parts;
  for (const Parts& split : {result.metrics[0].by_structure, result.metrics[0].by_cause}) {
    for (const auto& [name, count] : split) {
      parts[name] =
          static_cast<double>(count) / static_cast<double>(result.outcome().window_events());
    }
  }
  return parts;
}

TEST(HookSwitches, TakeTheReportsOutAndPutThemBack) {
  const RunConfig config = configure("phold lps=16 --end=20 --mode=css");
  const ModuleFile file(config.model.file_of({"css", false, true}));
  const Module module(file);
  const std::vector<DirectCall> calls = calls_in(file);
  const CodeCosts code(file, calls, module.base(), {});
  const auto reported = [&] {
    const auto simulation = module.factory().create(config.parameters, config.settings);
    Activity activity;
    simulation->set_up(0, activity, false);
    simulation->pass_edge(0);
    std::vector<Access> list(1 << 20);
    module.tracer() = {list.data(), list.data() + list.size(), nullptr, nullptr, code.costs()};
    while (simulation->step(0) != Step::done) {
    }
    const std::ptrdiff_t count = std::exchange(module.tracer(), {}).next - list.data();
    EXPECT_EQ(simulation->finish().digest, sequential(config).digest);
    return count;
  };
  const std::ptrdiff_t all = reported();
  {
    HookSwitch hooks(file, calls, module.base());
    hooks.turn(false);
    EXPECT_LT(reported(), all / 8);  // copies and atomics still report
  }
  EXPECT_NEAR(reported(), all, 50);  // the notes of work differ, since branches have been learnt
}

TEST(ModelledPass, TellsAStateFromItsCopy) {
  auto parts = l1_parts_per_event("--mode=css --state-bytes=8K");
  EXPECT_NEAR(parts["lp_state"], 256, 24);
  EXPECT_NEAR(parts["saved_state"], 256, 24);
  EXPECT_EQ(parts["coherence"], 0);
}

TEST(ModelledPass, LeavesLittleUnexplainedInAnyMode) {
  for (const std::string& mode : rollback_modes()) {
    auto parts = l1_parts_per_event("--procs=4 --mode=" + mode);
    for (const char* part :
         {"lp_state", "saved_state", "events", "pending_set", "channels", "coherence"}) {
      EXPECT_GT(parts[part], 0) << mode << " " << part;
    }
    const double all = parts["first_touch"] + parts["capacity_or_conflict"] + parts["coherence"];
    EXPECT_LT(parts["other"], 0.25 * all) << mode;
  }
}

// No event after the end is made, so the pending set of a short run shrinks all the time.
TEST(ModelledPass, FlagsMissesThatChangeWithinTheWindow) {
  const auto l1_flags = [](const std::string& words) {
    return experiment("phold lps=256 population=16 --machine=origin2000 " + words).metrics[0].flags;
  };
  EXPECT_THAT(l1_flags("--end=20 --warmup=80%"), testing::ElementsAre("drifting"));
  EXPECT_THAT(l1_flags("--end=100 --warmup=25%"), testing::IsEmpty());
}

TEST(ModelledPass, LeavesTheDrainOutOfADefaultWindow) {
  const auto l1_misses = [](const std::string& words) {
    const RunResult result =
        experiment("phold lps=256 population=16 --machine=origin2000 " + words);
    return static_cast<double>(result.metrics[0].total()) /
           static_cast<double>(result.outcome().window_events());
  };
  const double steady = l1_misses("--end=100 --cooldown=auto");
  EXPECT_NEAR(l1_misses("--end=20 --cooldown=auto") / steady, 1, 0.02);
  EXPECT_LT(l1_misses("--end=20 --warmup=80%") / steady, 0.95);
}

TEST(ModelledPass, CountsASteadyStretchOfALongRun) {
  const std::string words =
      "phold --end=150 --procs=4 --mode=pss --machine=epyc-9355 --huge-pages=off";
  const RunResult part = experiment(words + " --cooldown=auto");
  const RunResult whole = experiment(words + " --warmup=40% --cooldown=20%");
  EXPECT_FALSE(whole.modelled->is_partial);
  EXPECT_LT(part.modelled->outcome.window_events(), part.outcome().window_events() / 2);
  const auto sum = [](const Parts& parts) {
    std::uint64_t all = 0;
    for (const auto& [name, count] : parts) all += count;
    return all;
  };
  // TLB misses show how rollbacks have scattered the memory, also while the pass was not followed.
  for (const std::string_view name : {"l1d_misses", "dtlb_misses"}) {
    const Metric& metric = *std::ranges::find(part.metrics, name, &Metric::name);
    const Metric& all = *std::ranges::find(whole.metrics, name, &Metric::name);
    EXPECT_NEAR(static_cast<double>(metric.total()) / all.total(), 1, 0.08);
    EXPECT_EQ(sum(metric.by_cause), metric.total());
    EXPECT_EQ(sum(metric.by_structure), metric.total());
  }
  EXPECT_EQ(part.modelled->cycles, experiment(words + " --cooldown=auto").modelled->cycles);
  EXPECT_NEAR(static_cast<double>(part.modelled->cycles) / whole.modelled->cycles, 1, 0.03);
  EXPECT_NEAR(sum(part.modelled->time), 4 * part.modelled->cycles, 4);
}

TEST(ModelledPass, GivesEachPeItsOwnCounts) {
  const RunResult result = experiment("pcs grid=6 --end=1000 --procs=3 --machine=host");
  for (const Metric& metric : std::span(result.metrics).first(4)) {
    EXPECT_THAT(metric.counts, testing::AllOf(testing::SizeIs(3), testing::Each(testing::Gt(0))));
  }
  EXPECT_TRUE(agrees(result.modelled->outcome, result.outcome()));
}

}  // namespace
}  // namespace tw::test
