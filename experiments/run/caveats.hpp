// Decides what is doubtful about a run's timing and counts. docs/measuring.md lists the flags.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "counters/metric.hpp"
#include "sim/module/interface.hpp"

namespace tw {

struct ModelledPass;
struct RealPass;
struct TimedPass;

namespace flag {
inline constexpr std::string_view short_window = "short_window";
inline constexpr std::string_view few_samples = "few_samples";
inline constexpr std::string_view suspended = "suspended";
inline constexpr std::string_view lost_cpu = "lost_cpu";
inline constexpr std::string_view shared_core = "shared_core";
inline constexpr std::string_view shared_node = "shared_node";
inline constexpr std::string_view few_huge_pages = "few_huge_pages";

// A pass ran otherwise than it was asked to.
inline constexpr std::string_view guarded = "guarded";
inline constexpr std::string_view copied = "copied";
inline constexpr std::string_view optimism_changed = "optimism_changed";
inline constexpr std::string_view placement_refused = "placement_refused";
inline constexpr std::string_view unoptimised = "unoptimised";
inline constexpr std::array substitutions{guarded, copied, optimism_changed, placement_refused,
                                          unoptimised};
}  // namespace flag

/// Something that the user should know of a run. Most kinds are also flags on its values.
struct Caveat {
  std::string_view kind;
  std::string text;  // the cause and the remedy

  /// Such as "lost cpu: ...".
  std::string warning() const;
};

/// How a pass with this outcome differed from what was asked for.
std::vector<Caveat> substitutions(const Outcome& outcome, const Settings& settings,
                                  const ModelInfo& model, bool placement_refused = false);

/// What disturbed the pass, and so both its timing and its hardware counts.
std::vector<Caveat> disturbances(const RealPass& pass, const Settings& settings);

/// What else makes its timing doubtful.
std::vector<Caveat> timing_caveats(const TimedPass& pass, const Settings& settings);

/// Adds the flags of a metric that hardware counted in the pass.
void flag_measured(Metric& metric, const RealPass& pass, const Settings& settings);

/// The flag of a modelled metric that a longer run would change.
std::optional<std::string_view> unsteadiness(const Metric& metric, const ModelledPass& pass);

/// Adds the flags of a metric from the cache model.
void flag_modelled(Metric& metric, const ModelledPass& pass);

}  // namespace tw
