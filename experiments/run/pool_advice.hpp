#pragma once

#include <string>

#include "base/errors.hpp"
#include "experiments/run/pass.hpp"

namespace tw {

/// Says which --buffers would do. To learn that, it simulates on one PE for up to two seconds.
std::string pool_advice(const PoolTooSmall& error, const PassSetup& setup);

}  // namespace tw
