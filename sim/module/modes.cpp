#include "sim/module/modes.hpp"

#include <algorithm>
#include <stdexcept>

#include "sim/module/mode_table.hpp"

namespace tw {

std::span<const ModeInfo> all_modes() { return mode_table::infos; }

std::vector<std::string> mode_names() {
  std::vector<std::string> names;
  for (const ModeInfo& mode : all_modes()) names.emplace_back(mode.name);
  return names;
}

const ModeInfo& mode_info(std::string_view name) {
  const auto found = std::ranges::find(all_modes(), name, &ModeInfo::name);
  if (found == all_modes().end()) throw std::logic_error("there is no mode " + std::string(name));
  return *found;
}

}  // namespace tw
