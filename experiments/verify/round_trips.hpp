#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>

#include "base/errors.hpp"
#include "experiments/config/config.hpp"
#include "sim/drivers/driver.hpp"

namespace tw {

/// An event that is not undone exactly, or that differs when it runs again. The message names the
/// event, what differs, and whose fault that is.
struct UndoFault : RunError {
  using RunError::RunError;
};

struct RoundTripSetup {
  const RunConfig& config;
  Settings settings;
  const std::atomic<bool>& interrupt;
  std::function<void(double fraction)> progress;
  std::uint64_t most_events = unlimited;
  std::optional<Clock::duration> time_limit{};  // from the first event on
  unsigned stride = 1;          // only one event in so many is checked, and the others just run
  bool has_stragglers = false;  // some events come late, and nothing is rolled back for them
};

struct RoundTrips {
  std::uint64_t events;
  double reached;  // every event before this time was checked
};

/// Runs each event of the sequential run forward, backward and forward again, as the settings' mode
/// would. Throws UndoFault for the first fault, and another RunError if a handler has an error.
RoundTrips check_round_trips(const RoundTripSetup& setup);

}  // namespace tw
