#pragma once

#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "sim/errors.hpp"
#include "sim/kernel/sequential.hpp"
#include "sim/kernel/time_warp.hpp"
#include "sim/modes/css.hpp"
#include "sim/modes/iss.hpp"
#include "sim/modes/none.hpp"
#include "sim/modes/pss.hpp"
#include "sim/modes/rc.hpp"
#include "sim/modes/rcc.hpp"
#include "sim/module/interface.hpp"
#include "sim/module/mode_probe.hpp"

namespace tw {

/// A model with its parameters set and its `prepare` run.
template <Model M>
M prepared_model(std::span<const double> values) {
  M model{};
  detail::ParameterAccess::assign(model, values);
  if constexpr (requires { model.prepare(); }) {
    try {
      model.prepare();
    } catch (const std::invalid_argument& error) {
      throw InputError(error.what());
    }
  }
  return model;
}

/// The one place where a mode's name meets its code.
template <Model M, bool Traced = false, bool DeclinesRcc = false>
class Factory final : public ModelFactory {
 public:
  ModelInfo info() const override {
    M model{};
    ModelInfo info{std::string(M::about),
                   M::default_end,
                   sizeof(typename M::State),
                   stored_size<typename M::Message>,
                   detail::ParameterAccess::assign(model, {}),
                   {},
                   detail::Commits<M>,
                   DeclinesRcc};
    for_each_engine([&](Mode mode, auto) { info.modes.push_back(mode); });
    return info;
  }

  Footprint footprint(std::span<const double> values, const Settings& settings) const override {
    const M model = prepared_model<M>(values);
    Footprint footprint{model.lp_count(), 0,
                        static_cast<double>(initial_events(model)) * pending_event_bytes<M>};
    for_each_engine([&]<class Engine>(Mode mode, std::type_identity<Engine>) {
      if (mode != settings.mode) return;
      footprint.lp_bytes = static_cast<double>(Engine::bytes_per_lp(settings)) * footprint.lps;
    });
    return footprint;
  }

  std::unique_ptr<Simulation> create(std::span<const double> values,
                                     const Settings& settings) const override {
    std::unique_ptr<Simulation> simulation;
    for_each_engine([&]<class Engine>(Mode mode, std::type_identity<Engine>) {
      if (mode != settings.mode) return;
      simulation = std::make_unique<Engine>(prepared_model<M>(values), settings);
    });
    if (!simulation)
      throw InputError("the model has no mode " + std::string(name_of(settings.mode)));
    return simulation;
  }

  std::unique_ptr<Probe> probe(std::span<const double> values,
                               const Settings& settings) const override {
    std::unique_ptr<Probe> probe;
    for_each_engine([&]<class Engine>(Mode mode, std::type_identity<Engine>) {
      if constexpr (!Traced && requires { typename Engine::Undoing; }) {
        if (mode != settings.mode) return;
        probe = std::make_unique<ModeProbe<M, typename Engine::Undoing>>(prepared_model<M>(values),
                                                                         settings);
      }
    });
    return probe;
  }

 private:
  template <class Visit>
  static void for_each_engine(Visit visit) {
    visit(Mode::seq, std::type_identity<Sequential<M>>{});
    visit(Mode::none, std::type_identity<TimeWarp<M, NoSaving<M>>>{});
    visit(Mode::css, std::type_identity<TimeWarp<M, CopySaving<M>>>{});
    visit(Mode::pss, std::type_identity<TimeWarp<M, PeriodicSaving<M>>>{});
    if constexpr (Generated<M>) {
      visit(Mode::iss, std::type_identity<TimeWarp<M, IncrementalSaving<M>>>{});
    }
    if constexpr (Reversible<M>) {
      visit(Mode::rc, std::type_identity<TimeWarp<M, ReverseComputation<M>>>{});
    }
    if constexpr (Generated<M>) {
      visit(Mode::rcc, std::type_identity<TimeWarp<M, GeneratedReversal<M>>>{});
    }
  }
};

}  // namespace tw
