#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>

#include "sim/module/module.hpp"

namespace tw {

struct RoundTripSetup {
  const Module& module;
  std::filesystem::path file;
  ParameterValues parameters;
  Settings settings;
  std::uint64_t most_events;
  const std::atomic<bool>& interrupt;
  std::function<void(double fraction)> progress;
};

struct RoundTrips {
  std::uint64_t events;
  double reached;  // every event before this time was checked
};

/// Runs each event of the sequential run forward, backward and forward again, in the settings'
/// mode. Throws a RunError that describes the first fault.
RoundTrips check_round_trips(const RoundTripSetup& setup);

}  // namespace tw
