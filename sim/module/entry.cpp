// Compiled once for each module, with TWSTUDY_MODEL_FILE naming the model's source.
#define TWSTUDY_MODEL(Type) using TwstudyModel = Type
#include TWSTUDY_MODEL_FILE

#include "sim/module/factory.hpp"

const tw::ModelFactory* twstudy_model_factory() {
  static constexpr tw::Factory<TwstudyModel> factory;
  return &factory;
}
