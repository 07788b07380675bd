#include "tests/rcc/hazards.hpp"

#include <gtest/gtest.h>

#include "sim/rcc_runtime/container_bytes.hpp"

template <>
inline constexpr bool tw::container_bytes::are_predicted<subject::Unpredicted::State> = false;

#include "hazards.rcc.hpp"
#include "sim/timewarp/modes/iss.hpp"
#include "sim/timewarp/modes/rcc.hpp"
#include "tests/rcc/round_trip.hpp"

namespace subject {

#define AS_HAZARD_TEST(Name, ...)                        \
  TEST(RccHazard, Name) {                                \
    const auto handlers = handlers_of<Name>();           \
    EXPECT_EQ(handlers.may_fall_back, Name::falls_back); \
    EXPECT_EQ(round_trip(handlers, 4, 12), "");          \
  }

HAZARDS(AS_HAZARD_TEST)

TEST(GeneratedCode, SaysWhetherItTrustsTheModel) {
  EXPECT_TRUE(tw_generated::Rcc<OwnInverse>::trusts_model);
  EXPECT_TRUE(tw_generated::Rcc<OwnAttribute>::trusts_model);
  EXPECT_FALSE(tw_generated::Rcc<OwnInverseNotUsed>::trusts_model);
  EXPECT_FALSE(tw_generated::Rcc<NodeHandle>::trusts_model);
  EXPECT_FALSE(tw_generated::Rcc<MessageBeforeThrow>::trusts_model);
}

/// One LP in a real mode, which is guarded.
template <template <class> class Mode, class M>
struct InMode {
  InMode() {
    states.run(0, [&] { lp.emplace(); });
  }
  ~InMode() {
    states.run(0, [&] { lp.reset(); });
  }

  void run(unsigned p) {
    tw::Invocation<Message> call(outbox, 0, {1, 0, 0}, 0);
    Trail trail{};
    typename Mode<M>::Entry entry{};
    states.run(0, [&] { mode.forward(*lp, {p, 1, 0, {}}, trail, entry, call.context); });
  }

  static tw::Settings guarded() {
    tw::Settings settings;
    settings.guarded = true;
    return settings;
  }

  M model;
  tw::MachineMemory machine{{}};
  tw::Arena arena{machine};
  tw::Outbox outbox{arena, sizeof(tw::Event<Message>), {1e9, 4, 100, 0}};
  tw::StateMemory<typename M::State> states{arena, {}};
  tw::Activity activity;
  Mode<M> mode{{model, guarded(), arena, outbox, states, activity}};
  std::optional<typename Mode<M>::Lp> lp;
};

template <class M>
void expect_fallbacks(bool some) {
  const auto check = [&](auto&& bench) {
    EXPECT_EQ(bench.mode.fallbacks(), 0);
    bench.run(1);
    EXPECT_EQ(bench.mode.fallbacks() != 0, some) << typeid(bench).name();
  };
  check(InMode<tw::timewarp::IncrementalSaving, M>());
  check(InMode<tw::timewarp::GeneratedReversal, M>());
}

TEST(GeneratedModes, CountFallbacksAndNotOrdinaryCopies) {
  expect_fallbacks<WriteBeforeCaughtThrow>(true);
  expect_fallbacks<UntestedLibrary>(true);
  expect_fallbacks<ExceptionTakesItems>(!tw::container_bytes::library_is_tested);
  expect_fallbacks<MoveOutOfOptional>(false);
}

TEST(GeneratedModes, AGuardRestoresTheItemsThatAnExceptionTook) {
  InMode<tw::timewarp::GeneratedReversal, ExceptionTakesItems> bench;
  bench.run(1);
  EXPECT_ANY_THROW(bench.run(3));
  EXPECT_EQ(bench.lp->state.chain.left, (std::list<Pair>{{1, 0}}));
}

}  // namespace subject
