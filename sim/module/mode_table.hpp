// The table of modes. A model has each mode whose class template accepts it.
#pragma once

#include <array>
#include <tuple>

#include "sim/classic/css.hpp"
#include "sim/classic/past_in_mode.hpp"
#include "sim/classic/pss.hpp"
#include "sim/classic/timeline.hpp"
#include "sim/conservative/timeline.hpp"
#include "sim/core/engine.hpp"
#include "sim/lookback/timeline.hpp"
#include "sim/module/mode_probe.hpp"
#include "sim/module/modes.hpp"
#include "sim/sequential/sequential.hpp"
#include "sim/streams/timeline.hpp"
#include "sim/timewarp/modes/css.hpp"
#include "sim/timewarp/modes/iss.hpp"
#include "sim/timewarp/modes/janus.hpp"
#include "sim/timewarp/modes/none.hpp"
#include "sim/timewarp/modes/pss.hpp"
#include "sim/timewarp/modes/rc.hpp"
#include "sim/timewarp/modes/rcc.hpp"
#include "sim/timewarp/timeline.hpp"

namespace tw::mode_table {

/// A mode that is a whole Simulation.
template <template <class> class Whole>
struct AsSimulation {
  ModeInfo info;

  template <class M>
  using Simulation = Whole<M>;
};

/// One that is a Timeline of its own. It has no Probe, so `twstudy check` can only run storms on
/// it.
template <template <class> class T>
struct AsTimeline {
  ModeInfo info;

  template <class M>
  using Simulation = Engine<M, T<M>>;
};

/// One that is a RollbackMode of the Time Warp timeline.
template <template <class> class Saving>
struct InTimeWarp {
  ModeInfo info;

  template <class M>
  using Simulation = Engine<M, timewarp::Timeline<M, Saving<M>>>;
  template <class M>
  using Probe = timewarp::ModeProbe<M, Saving<M>>;
};

/// One that the classic kernel has too, with a class for each choice of Switches::state_in.
template <template <class> class Saving, template <class> class InHistory = Saving,
          template <class> class InEvent = InHistory>
struct InBothKernels : InTimeWarp<Saving> {
  constexpr explicit InBothKernels(const ModeInfo& mode) : InTimeWarp<Saving>{mode} {
    this->info.has_classic = true;
  }

  template <class M>
  static classic::Mode<M> classic_mode(const Settings& settings) {
    return settings.classic->state_in == Switches::StateIn::event
               ? classic::PastInMode<M, InEvent<M>>::mode(settings)
               : classic::PastInMode<M, InHistory<M>>::mode(settings);
  }
};

using enum ModeInfo::Undo;

inline constexpr std::tuple modes{
    AsSimulation<Sequential>{{"seq", never}},
    InBothKernels<timewarp::NoSaving>{{"none", never}},
    AsTimeline<conservative::Timeline>{{"conservative", avoided}},
    InBothKernels<timewarp::CopySaving, classic::CopySaving>{{"css", automatic}},
    InBothKernels<timewarp::PeriodicSaving, timewarp::PeriodicSaving, classic::PeriodicSaving>{
        {"pss", automatic}},
    InBothKernels<timewarp::IncrementalSaving>{{"iss", automatic, ModeInfo::needs_rcc, {}, true}},
    InBothKernels<timewarp::ReverseComputation>{{"rc", handwritten, "a reverse handler"}},
    InBothKernels<timewarp::GeneratedReversal>{{"rcc", automatic, ModeInfo::needs_rcc, {}, true}},
    InTimeWarp<timewarp::JanusReversal>{
        {"janus", handwritten, "forward_janus and reverse_janus, and a build with rcc", {}, true}},
    AsTimeline<streams::KeepingTimeline>{
        {"stream", forgetful,
         "event streams: a Message with `static constexpr bool in_stream = true`, with no tail, "
         "and of at most 1 KiB with its Trail",
         "rc"}},
    AsTimeline<streams::RebuildingTimeline>{{"prc", forgetful, "a rebuild handler", "stream"}},
    AsTimeline<lookback::Timeline>{
        {"lookback", forgetful,
         "a feed-forward model, with receivers_of and longest_delay, whose messages have no tail "
         "and are not in_stream",
         "rc"}},
};

inline constexpr std::array infos =
    std::apply([](const auto&... each) { return std::array{each.info...}; }, modes);

template <std::size_t Index>
struct Row {
  using Mode = std::tuple_element_t<Index, std::remove_const_t<decltype(modes)>>;
  static constexpr ModeInfo info = infos[Index];
};

/// Calls `visit` with the Row of each mode that the model has.
template <Model M, std::size_t Index = 0, class Visit>
void for_each_mode(Visit visit) {
  if constexpr (requires { typename Row<Index>::Mode::template Simulation<M>; })
    visit(Row<Index>());
  if constexpr (Index + 1 < infos.size()) for_each_mode<M, Index + 1>(visit);
}

}  // namespace tw::mode_table
