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
  golden_cove,  // Sapphire, Emerald and Granite Rapids, and the P cores of Alder and Raptor Lake
  gracemont,    // their E cores
  neoverse,
  power8,
  power9,
  power10,
};

inline constexpr std::array<std::string_view, 14> cpu_family_names{
    "unknown", "zen2",        "zen3",      "zen4",     "zen5",   "haswell", "skylake",
    "icelake", "golden_cove", "gracemont", "neoverse", "power8", "power9",  "power10"};

/// From the text of /proc/cpuinfo. `core_kind` is the name of the cores' PMU on a hybrid CPU.
CpuFamily cpu_family(std::istream& cpuinfo, std::string_view core_kind);

}  // namespace tw
