#pragma once

#include <array>
#include <istream>
#include <string_view>

namespace tw {

/// CPUs whose events of interest have the same names and codes.
enum class CpuFamily {
  unknown,
  zen2,
  zen3,
  zen4,
  zen5,
  haswell,      // and Broadwell
  skylake,      // to Cascade Lake and Comet Lake
  icelake,      // to Rocket Lake
  golden_cove,  // Sapphire to Granite Rapids, and the P cores of Alder to Meteor Lake
  lion_cove,    // the P cores of Lunar, Arrow and Panther Lake
  gracemont,    // the E cores of Alder to Arrow Lake, and Sierra Forest
  darkmont,     // those of Panther Lake, and Clearwater Forest
  neoverse,
  power8,
  power9,
  power10,
};

inline constexpr auto cpu_family_names = std::to_array<std::string_view>(
    {"unknown", "zen2", "zen3", "zen4", "zen5", "haswell", "skylake", "icelake", "golden_cove",
     "lion_cove", "gracemont", "darkmont", "neoverse", "power8", "power9", "power10"});

/// From the text of /proc/cpuinfo. `core_kind` is the name of the cores' PMU on a hybrid CPU.
CpuFamily cpu_family(std::istream& cpuinfo, std::string_view core_kind);

}  // namespace tw
