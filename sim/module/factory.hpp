#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <type_traits>

#include "base/errors.hpp"
#include "sim/module/compiled.hpp"
#include "sim/module/interface.hpp"
#include "sim/module/mode_table.hpp"
#include "sim/module/part.hpp"
#include "sim/values/kinds_of.hpp"

namespace tw {

/// A model with its parameters set and its `prepare` run.
template <Model M>
[[gnu::noinline]] std::shared_ptr<const M> prepared_model(ParameterValues values) {
  const std::shared_ptr<M> made(new M{});
  M& model = *made;
  detail::ParameterAccess::assign(model, values);
  if constexpr (requires { model.prepare(); }) {
    try {
      model.prepare();
    } catch (const std::invalid_argument& error) {
      throw InputError(error.what());
    }
  }
  if (std::max(state_tail(model), message_tail(model)) > 256 << 20) {
    throw InputError("the model asks for a tail of over 256 MiB; choose smaller parameters");
  }
  return made;
}

template <class M>
concept RccTrusts = tw_generated::Rcc<M>::trusts_model;

template <Model M, const Part& Held, bool DeclinesRcc>
class Factory final : public ModelFactory {
 public:
  ModelInfo info() const override {
    const std::unique_ptr<M> made(new M{});  // it may be too large for the stack
    M& model = *made;
    ModelInfo info{std::string(M::about),
                   M::default_end,
                   state_bytes(model),
                   message_bytes(model),
                   detail::ParameterAccess::assign(model, {}),
                   {},
                   detail::Commits<M>,
                   MapsLps<M>,
                   DeclinesRcc,
                   OwnsMemory<typename M::State>,
                   RccTrusts<M>,
                   compiled::is_optimised,
                   compiled::by};
    mode_table::for_each_mode<M>([&]<class Row>(Row) {
      if (StatesLeastDelay<M> || !Row::info.is_conservative()) info.modes.push_back(Row::info.name);
    });
    return info;
  }

  Kinds kinds() const override { return kinds_of<typename M::Message>(); }

  PreparedModel prepare(ParameterValues values) const override { return prepared_model<M>(values); }

  Footprint footprint(const PreparedModel& prepared, const Settings& settings) const override {
    const M& model = *static_cast<const M*>(prepared.get());
    Footprint footprint{model.lp_count(), 0,
                        static_cast<double>(initial_events(model)) *
                            static_cast<double>(pending_event_bytes(model)),
                        state_bytes(model)};
    footprint.bytes_of_event = event_bytes(model);
    footprint.least_delay = least_delay(model);
    with_engine(settings, [&]<class E>(std::type_identity<E>) {
      footprint.lp_bytes = static_cast<double>(E::bytes_per_lp(settings)) * footprint.lps;
      if constexpr (requires { E::pool_bytes(model, settings); })
        footprint.pool_bytes = E::pool_bytes(model, settings);
    });
    return footprint;
  }

  std::unique_ptr<Simulation> create(const PreparedModel& model,
                                     const Settings& settings) const override {
    std::unique_ptr<Simulation> simulation;
    with_engine(settings, [&]<class E>(std::type_identity<E>) {
      simulation = std::make_unique<E>(std::static_pointer_cast<const M>(model), settings);
    });
    if (!simulation) throw InputError("the module has no mode " + std::string(settings.mode));
    return simulation;
  }

  std::unique_ptr<Probe> probe(const PreparedModel& model, const Settings& settings,
                               Activity& activity) const override {
    std::unique_ptr<Probe> probe;
    mode_table::for_each_mode<M>([&]<class Row>(Row) {
      if constexpr (holds_probe(Row::info) && requires { typename Row::Mode::template Probe<M>; }) {
        if (Row::info.name != settings.mode) return;
        probe = std::make_unique<typename Row::Mode::template Probe<M>>(
            *static_cast<const M*>(model.get()), settings, activity);
      }
    });
    return probe;
  }

 private:
  static constexpr bool holds_probe(const ModeInfo& probed) {
    const auto needs_it = [&](const ModeInfo& mode) {
      return mode.name == Held.mode && mode.probed_as() == probed.name;
    };
    return !compiled::is_traced &&
           (Held.is_whole() || std::ranges::any_of(mode_table::infos, needs_it));
  }

  /// The model must have that mode, in both kernels.
  static classic::Mode<M> classic_mode(const Settings& settings) {
    classic::Mode<M> found{};
    mode_table::for_each_mode<M>([&]<class Row>(Row) {
      if constexpr (Row::info.has_classic && Held.holds(Row::info.name, true)) {
        if (Row::info.name == settings.mode) found = Row::Mode::template classic_mode<M>(settings);
      }
    });
    return found;
  }

  /// Calls `visit` with the type of Simulation that the settings ask for, if the module has it.
  template <class Visit>
  static void with_engine(const Settings& settings, Visit visit) {
    mode_table::for_each_mode<M>([&]<class Row>(Row) {
      if (Row::info.name == settings.mode) with_engine_of<Row>(settings, visit);
    });
  }

  /// Inside a generic lambda, Clang would instantiate the classic engine whatever the condition.
  template <class Row, class Visit>
  static void with_engine_of(const Settings& settings, Visit& visit) {
    if constexpr (Held.holds(Row::info.name, false)) {
      if (!settings.classic)
        visit(std::type_identity<typename Row::Mode::template Simulation<M>>{});
    }
    if constexpr (Row::info.has_classic && Held.holds(Row::info.name, true) &&
                  !OwnsMemory<typename M::State>) {
      if (settings.classic)
        visit(std::type_identity<Engine<M, classic::Timeline<M, classic_mode>>>{});
    }
  }
};

}  // namespace tw
