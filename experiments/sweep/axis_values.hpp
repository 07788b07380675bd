// From a text, in a study or in a flag, to the values of an axis. These throw InputError.
#pragma once

#include <string_view>

#include "experiments/sweep/study.hpp"

namespace tw {

/// Refuses too many points.
void check_size(double points);

/// Adds the values that the text stands for, such as `css,rc` or `1..16`. Commas separate them,
/// unless they belong to one value.
void add_values(std::string_view text, Axis& axis);

/// Any axis of that name.
void remove_axis(const Axis& axis, Grid& grid);

}  // namespace tw
