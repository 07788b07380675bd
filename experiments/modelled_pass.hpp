#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "counters/machine.hpp"
#include "counters/metric.hpp"
#include "sim/drivers/driver.hpp"
#include "sim/module/module.hpp"

namespace tw {

struct ModelledPass {
  std::vector<Metric> metrics;  // counts by PE
  std::uint64_t cycles = 0;     // of the PE that ended last
  Outcome outcome;
};

/// Runs a model's traced twin through the cache model, with a processor for each PE. The PE with
/// the fewest modelled cycles steps next, so the same inputs always give the same counts.
ModelledPass run_modelled_pass(const Module& twin, std::span<const double> parameters,
                               Settings settings, const Machine& machine, const DriverSetup& setup);

}  // namespace tw
