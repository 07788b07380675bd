#pragma once

#include <functional>
#include <string>
#include <vector>

#include "experiments/config/options.hpp"
#include "experiments/run/run.hpp"

namespace tw {

/// Some of run_options(), and its own.
std::vector<Option> check_options();

/// The modes with several PEs that a model can run in, all compiled. Those that are most often
/// wrong come first. `refusals` gets why each other mode cannot be right for a ROSS program.
std::vector<std::string_view> parallel_modes(const RunRequest& request, const Catalog& catalog,
                                             std::vector<std::string>* refusals = nullptr);

inline constexpr double usual_check_seconds = 12;

/// Checks that each of those modes is exact, or else the one that the request names. Without a
/// `limit` there, it takes about so many `seconds`. `say` gets a line for each step that is
/// exact, and for each refusal. Throws a RunError that describes the first fault.
void check_model(const RunRequest& request, const Catalog& catalog, const RunControl& control,
                 const std::function<void(const std::string&)>& say,
                 double seconds = usual_check_seconds);

}  // namespace tw
