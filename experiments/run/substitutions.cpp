#include "experiments/run/substitutions.hpp"

#include <fmt/format.h>

#include "base/text.hpp"

namespace tw {

std::string Caveat::warning() const { return in_words(kind) + ": " + text; }

std::vector<Caveat> substitutions(const Outcome& outcome, const Settings& settings,
                                  const ModelInfo& model, bool placement_refused) {
  std::vector<Caveat> found;
  if (settings.guarded) {
    found.push_back(
        {flag::guarded,
         "a handler's exception was rolled back, so the pass started again and copied the state "
         "before each event; its speed and misses are not those of pure reverse computation"});
  }
  if (outcome.has_copied) {
    found.push_back(
        {flag::copied, fmt::format("mode {} fell back to copying for code that rcc cannot follow; "
                                   "rcc --explain names the lines",
                                   settings.mode)});
  }
  if (settings.only_pool_bounds_optimism() && outcome.unbounded_pes != settings.pes) {
    found.push_back({flag::optimism_changed,
                     fmt::format("nearly all work of {} was rolled back, so --optimism became "
                                 "adaptive there; fewer --buffers may avoid that",
                                 counted(settings.pes - outcome.unbounded_pes, "PE"))});
  }
  if (placement_refused) {
    found.push_back({flag::placement_refused,
                     "Linux refused --page-placement, so the pass has first-touch; a container "
                     "needs CAP_SYS_NICE for it"});
  }
  if (!model.is_optimised) {
    found.push_back({flag::unoptimised,
                     "the model and its kernel were compiled without optimisation; build them "
                     "with -DCMAKE_BUILD_TYPE=Release"});
  }
  return found;
}

}  // namespace tw
