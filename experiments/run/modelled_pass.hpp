#pragma once

#include <cstdint>
#include <vector>

#include "counters/metric.hpp"
#include "counters/model/machine.hpp"
#include "experiments/run/caveats.hpp"
#include "experiments/run/pass.hpp"
#include "sim/module/module.hpp"

namespace tw {

/// Cycles of different versions must never be pooled or compared. In version 1, which records do
/// not name, a cycle was an access or a part of a miss, one after another. In version 2, a
/// store asked for a line again although a prefetch had.
inline constexpr int time_model_version = 3;

/// By how much a modelled ratio between two modes has missed the measured one.
/// docs/cache-model.md has the benchmark that found these.
inline constexpr double median_ratio_error = 0.13;
inline constexpr double largest_ratio_error = 1.13;
inline constexpr double median_speedup_error = 0.16;  // from 1 PE to 2

/// Its counts are those of the window. A partial pass has counted a stretch of that, and scaled up.
struct ModelledPass {
  std::vector<Metric> metrics;  // by PE
  std::uint64_t cycles = 0;     // on the PE that ended last
  Parts time{};                 // all PEs' cycles, by time_part_names
  std::uint64_t window_events = 0;
  std::uint64_t page_bytes = 0;
  double seconds = 0;  // that the whole pass took here
  std::vector<Caveat> substitutions{};

  bool is_partial = false;
  double from = 0;  // the stretch, in simulated time
  double until = 0;
  Outcome outcome{};  // if it is partial, only the events of the stretch

  // The same metrics up to the middle of the stretch, and the events that had been run by then.
  std::vector<Metric> first_half{};
  std::uint64_t first_half_events = 0;
};

/// What the traced engine takes for a huge page of the machine. It maps its memory in these, so a
/// page of a gigabyte is not taken at its word.
std::uint64_t traced_huge_page(const Machine& machine);

/// The NUMA node of each PE in the modelled pass.
std::vector<unsigned> modelled_nodes(const Machine& machine, const RunConfig& config);

/// Runs a model's traced module through the cache model, with a processor for each PE. The same
/// inputs always give the same counts. PEs fill neighbouring cores, or with `--pin scatter` spread
/// over the whole machine. Throws Disagreement if a whole pass does not end as `timed` did.
ModelledPass run_modelled_pass(const PassSetup& setup, const ModuleFile& traced,
                               const Outcome& timed);

}  // namespace tw
