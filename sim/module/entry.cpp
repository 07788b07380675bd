// Compiled once for each module, with TWSTUDY_MODEL_FILE naming the model's source, and
// TWSTUDY_GENERATED_FILE what rcc made of it.
#define TWSTUDY_MODEL(...) using TwstudyModel = __VA_ARGS__
#include TWSTUDY_MODEL_FILE

#ifdef TWSTUDY_GENERATED_FILE
#include TWSTUDY_GENERATED_FILE
#endif

#include "sim/module/factory.hpp"

const tw::ModelFactory* twstudy_model_factory() {
  static constexpr tw::Factory<TwstudyModel> factory;
  return &factory;
}
