#include "experiments/record/build_info.hpp"

#include "commit.hpp"

namespace tw {

BuildInfo build_info() { return {TWSTUDY_VERSION, TWSTUDY_COMMIT}; }

}  // namespace tw
