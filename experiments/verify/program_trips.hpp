#pragma once

#include "experiments/verify/round_trips.hpp"

namespace tw {

/// check_round_trips() for a ROSS program. It checks every event, and has no stragglers.
RoundTrips check_program(const RoundTripSetup& setup);

}  // namespace tw
