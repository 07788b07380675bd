// Compiled once for each module, with these macros:
//   TWSTUDY_MODEL_FILE      the model's source
//   TWSTUDY_GENERATED_FILE  what rcc made of it, if anything
//   TWSTUDY_RUNTIME         the compiler's own libstdc++.so.6
//   TWSTUDY_PART            the Part that the module holds, or else it holds them all
//   TWSTUDY_MAY_ASK         the Wants that the builder could still grant
//   TWSTUDY_HAS_NO_UNION    to compile only if that is so
#define TWSTUDY_MODEL(...)          \
  using TwstudyModel = __VA_ARGS__; \
  static_assert(tw::detail::require_model<TwstudyModel>())

#include TWSTUDY_MODEL_FILE

#ifdef TWSTUDY_GENERATED_FILE
#include TWSTUDY_GENERATED_FILE
#endif

#ifdef TWSTUDY_HAS_NO_UNION
#include "sim/values/within.hpp"
static_assert(!tw::flat::has_union<TwstudyModel::State>);
#else

#include "sim/module/factory.hpp"
#include "sim/module/marks.hpp"
#include "sim/values/within.hpp"

#ifndef TWSTUDY_PART
#define TWSTUDY_PART tw::Part::whole()
#define TWSTUDY_MAY_ASK 0
#endif

namespace {

constexpr tw::Part twstudy_part = TWSTUDY_PART;

// Templates, so that what is not a model gets no error but the one that says why.

template <class M>
constexpr char twstudy_wants() {
  if constexpr (tw::Model<M> && TWSTUDY_MAY_ASK != 0) {
    using State = typename M::State;
    return TWSTUDY_MAY_ASK & ((tw::flat::has_union<State> ? tw::Wants::zeroed_locals : 0) |
                              (tw::flat::hides_members<State> ? tw::Wants::listed_members : 0));
  }
  return 0;
}

template <class M>
concept TwstudyRuns = tw::Model<M> && twstudy_wants<M>()
== 0 && tw::flat::require_fit<typename M::State>();

template <class M>
const tw::ModelFactory* twstudy_factory_of() {
  if constexpr (TwstudyRuns<M>) {
    static constexpr tw::Factory<M, twstudy_part, TWSTUDY_NO_RCC> factory;
    return &factory;
  }
  return nullptr;
}

[[gnu::used, gnu::section(TWSTUDY_WANTS_SECTION)]] constexpr char twstudy_asks =
    twstudy_wants<TwstudyModel>();  // if this is unknown, end the model with TWSTUDY_MODEL(Type);

}  // namespace

const tw::ModelFactory* twstudy_model_factory() {
  tw::keep_marks(&twstudy_asks);
  return twstudy_factory_of<TwstudyModel>();
}

#endif
