// The kernel's module for ROSS programs. It is the same for all of them. TWSTUDY_PART is the Part
// that it holds, or else it holds them all.
#include "ross/kernel/modes.hpp"
#include "ross/kernel/stepper.hpp"
#include "sim/conservative/timeline.hpp"
#include "sim/core/engine.hpp"
#include "sim/module/compiled.hpp"
#include "sim/module/marks.hpp"
#include "sim/module/part.hpp"
#include "sim/module/tracer.hpp"
#include "sim/sequential/sequential.hpp"

#ifndef TWSTUDY_PART
#define TWSTUDY_PART tw::Part::whole()
#endif

namespace tw::ross {
namespace {

constexpr Part held = TWSTUDY_PART;

/// Calls `visit` with the type of the mode, if it rolls back and the module has it. A template, so
/// that the others are not compiled.
template <const Part& Held, class Visit>
void with_saving(std::string_view mode, Visit visit) {
  if constexpr (Held.holds("css", false)) {
    if (mode == "css") visit(std::type_identity<Copying<timewarp::CopySaving<Model>>>());
  }
  if constexpr (Held.holds("pss", false)) {
    if (mode == "pss") visit(std::type_identity<Copying<timewarp::PeriodicSaving<Model>>>());
  }
  if constexpr (Held.holds("iss", false)) {
    if (mode == "iss") visit(std::type_identity<Logging>());
  }
  if constexpr (Held.holds("rc", false)) {
    if (mode == "rc") visit(std::type_identity<Reversing>());
  }
}

template <const Part& Held, class Visit>
void with_engine(std::string_view mode, Visit visit) {
  if constexpr (Held.holds("seq", false)) {
    if (mode == "seq") visit(std::type_identity<Sequential<Model>>());
  }
  if constexpr (Held.holds("conservative", false)) {
    if (mode == "conservative")
      visit(std::type_identity<Engine<Model, conservative::Timeline<Model>>>());
  }
  with_saving<Held>(mode, [&]<class Saving>(std::type_identity<Saving>) {
    visit(std::type_identity<Engine<Model, timewarp::Timeline<Model, Saving>>>());
  });
}

std::shared_ptr<const Model> model_of(const std::shared_ptr<Instance>& instance,
                                      const Settings& settings) {
  const bool rolls_back = settings.mode != "seq" && settings.mode != "conservative";
  return {new Model{instance->sizes, instance.get(), rolls_back, settings.prefetch},
          [instance](const Model* model) { delete model; }};
}

/// The kernel's slots do not hold the program's states.
Settings unpadded(Settings settings) {
  settings.state_bytes = 0;
  return settings;
}

class Factory final : public KernelFactory {
 public:
  ModelInfo info() const override {
    return {.about = std::string(Model::about),
            .default_end = Model::default_end,
            .parameters = {},
            .modes = {modes.begin(), modes.end()},
            .commits = true,
            .maps_lps = true,
            .is_optimised = compiled::is_optimised,
            .compiler = compiled::by};
  }

  // These three are the launch's business.
  Kinds kinds() const override { return {}; }
  PreparedModel prepare(ParameterValues) const override { return {}; }
  std::unique_ptr<Probe> probe(const PreparedModel&, const Settings&, Activity&) const override {
    return {};
  }

  Footprint footprint(const PreparedModel& launch, const Settings& settings) const override {
    const Model model{static_cast<const Launch*>(launch.get())->sizes()};
    const Sizes& sizes = model.sizes;
    Footprint needs{sizes.lps, static_cast<double>(sizes.heap_bytes),
                    static_cast<double>(sizes.first_events * pending_event_bytes(model)),
                    sizes.copy_bytes};
    needs.bytes_of_event = event_bytes(model);
    needs.least_delay = sizes.lookahead;
    with_engine<held>(settings.mode, [&]<class E>(std::type_identity<E>) {
      needs.lp_bytes += static_cast<double>(E::bytes_per_lp(unpadded(settings))) * sizes.lps;
    });
    return needs;
  }

  std::unique_ptr<Simulation> create(const PreparedModel& launch,
                                     const Settings& settings) const override {
    Tracer* tracer = nullptr;
#ifdef TWSTUDY_TRACING
    tracer = twstudy_tracer();
#endif
    return simulation(static_cast<const Launch*>(launch.get())->start(settings, tracer), settings);
  }

  std::unique_ptr<Simulation> simulation(std::shared_ptr<Instance> instance,
                                         const Settings& settings) const override {
    std::unique_ptr<Simulation> made;
    with_engine<held>(settings.mode, [&]<class E>(std::type_identity<E>) {
      made = std::make_unique<E>(model_of(instance, settings), unpadded(settings));
    });
    if (!made) throw InputError("the module has no mode " + std::string(settings.mode));
    return made;
  }

  std::unique_ptr<Stepper> stepper([[maybe_unused]] std::shared_ptr<Instance> instance,
                                   [[maybe_unused]] const Settings& settings,
                                   [[maybe_unused]] Activity& activity) const override {
    std::unique_ptr<Stepper> made;
#ifndef TWSTUDY_TRACING
    with_saving<held>(settings.mode, [&]<class Saving>(std::type_identity<Saving>) {
      made = std::make_unique<TimelineStepper<Saving>>(model_of(instance, settings),
                                                       unpadded(settings), activity);
    });
#endif
    return made;
  }
};

}  // namespace
}  // namespace tw::ross

const tw::ModelFactory* twstudy_model_factory() {
  static constexpr tw::ross::Factory factory;
  tw::keep_marks();
  return &factory;
}
