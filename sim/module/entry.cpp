// Compiled once for each module, with TWSTUDY_MODEL_FILE naming the model's source, and
// TWSTUDY_GENERATED_FILE what rcc made of it.
#define TWSTUDY_MODEL(...)          \
  using TwstudyModel = __VA_ARGS__; \
  static_assert(tw::detail::require_model<TwstudyModel>())

#include TWSTUDY_MODEL_FILE

#ifdef TWSTUDY_GENERATED_FILE
#include TWSTUDY_GENERATED_FILE
#endif

#include "sim/module/factory.hpp"
#include "sim/module/stamp.hpp"

namespace {

template <class M>
concept Runnable = tw::Model<M> && tw::flat::require_fit<typename M::State>();

/// A template, so that what is not a model gets no error but the one that says why.
template <class M>
const tw::ModelFactory* factory_of() {
  if constexpr (Runnable<M>) {
    static constexpr tw::Factory<M, TWSTUDY_TRACED, TWSTUDY_NO_RCC> factory;
    return &factory;
  } else {
    return nullptr;
  }
}

}  // namespace

extern "C" [[gnu::visibility("default")]] const char* twstudy_stamp() {
  return TWSTUDY_STAMP_PREFIX TWSTUDY_FULL_STAMP;
}

const tw::ModelFactory* twstudy_model_factory() {
  return factory_of<TwstudyModel>();  // if this is unknown, end the model's file with
                                      // TWSTUDY_MODEL(Type);
}
