#include "tests/models/faulty.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::StartsWith;

const std::vector<std::pair<Faulty::Kind, std::string>> complaints{
    {Faulty::negative_delay, "sent an event with delay -1; a delay must be 0 or more"},
    {Faulty::nan_delay, "sent an event with delay NaN"},
    {Faulty::unknown_lp, "sent an event to LP 2; the LPs are 0 to 1"},
    {Faulty::exception, "threw an exception: a token is missing"},
    {Faulty::foreign_exception, "threw an exception that is not a std::exception"},
    {Faulty::bad_alloc, "threw an exception: std::bad_alloc"},
    {Faulty::chain, "extended a chain of zero delays past 100 events"}};

std::string faulty(Faulty::Kind kind, const std::string& more) {
  return "faulty --zero-delay-limit=100 --counters=none kind=" + std::to_string(kind) + " " + more;
}

std::string failure_of(const std::string& words) {
  return message_of<RunError>([&] { experiment(words); });
}

class Faults : public EachMode {
 protected:
  static std::string two_pes(int seed) {
    return " --procs=2 --schedule=interleaved --mode=" + GetParam() +
           " --schedule-seed=" + std::to_string(seed);
  }
};

TEST_P(Faults, ThatCommitNameTheLpAndTheTime) {
  for (const auto& [kind, complaint] : complaints) {
    for (int seed = 0; seed < 5; ++seed) {
      EXPECT_THAT(failure_of(faulty(kind, "from=20" + two_pes(seed))),
                  StartsWith("LP 1 at time 20.5 " + complaint));
    }
    EXPECT_THAT(failure_of(faulty(kind, "from=0" + two_pes(0))),
                StartsWith("LP 1 at time 0 " + complaint));
  }
}

// LP 1 rolls back only if it ticked with a token missing, so each rollback withdraws a fault.
TEST_P(Faults, ThatAreRolledBackDoNoHarm) {
  for (const auto& [kind, complaint] : complaints) {
    const Outcome expected = sequential(configure(faulty(kind, "")));
    std::uint64_t rollbacks = 0;
    for (int seed = 0; seed < 10; ++seed) {
      const Outcome outcome = experiment(faulty(kind, two_pes(seed))).outcome();
      EXPECT_TRUE(agrees(outcome, expected)) << complaint;
      rollbacks += outcome.events.primary_rollbacks;
    }
    EXPECT_GT(rollbacks, 0) << complaint;
  }
}

TW_IN_EACH_MODE(Faults);

TEST(Fault, EndsARunOnOnePe) {
  for (const char* mode : {"seq", "none"}) {
    for (const auto& [kind, complaint] : complaints) {
      EXPECT_THAT(failure_of(faulty(kind, std::string("from=20 --mode=") + mode)),
                  StartsWith("LP 1 at time 20.5 " + complaint));
    }
  }
}

TEST(Fault, ARolledBackExceptionIsDisclosedInModeRc) {
  const RunResult result =
      experiment(faulty(Faulty::exception, "--procs=2 --schedule=interleaved --schedule-seed=1"));
  EXPECT_THAT(result.timing_flags, Contains(flag::guarded));
}

}  // namespace
}  // namespace tw::test
