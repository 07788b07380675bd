#include "counters/hardware/cpu_family.hpp"

#include <algorithm>
#include <cstdlib>
#include <map>
#include <string>

namespace tw {
namespace {

using enum CpuFamily;

bool among(long value, std::initializer_list<long> values) {
  return std::find(values.begin(), values.end(), value) != values.end();
}

CpuFamily amd(long family, long model) {
  if (family == 23) return model >= 0x30 ? zen2 : unknown;
  if (family == 25) return model / 16 == 1 || model >= 0x60 ? zen4 : zen3;
  return family == 26 && (model < 0x50 || (model >= 0x60 && model < 0x80)) ? zen5 : unknown;
}

CpuFamily intel(long model, std::string_view core_kind) {
  if (among(model, {60, 63, 69, 70, 61, 71, 79, 86})) return haswell;
  if (among(model, {78, 94, 85, 142, 158, 165, 166})) return skylake;
  if (among(model, {106, 108, 125, 126, 140, 141, 167})) return icelake;
  if (among(model, {143, 207, 173, 174})) return golden_cove;
  if (among(model, {175, 182, 190})) return gracemont;
  if (model == 221) return darkmont;
  const bool is_small = core_kind == "cpu_atom" || core_kind == "cpu_lowpower";
  if (among(model, {151, 154, 170, 172, 181, 183, 186, 191}))
    return is_small ? gracemont : golden_cove;
  if (among(model, {189, 197, 198})) return is_small ? gracemont : lion_cove;
  if (among(model, {204, 213, 229})) return is_small ? darkmont : lion_cove;
  return unknown;
}

}  // namespace

CpuFamily cpu_family(std::istream& cpuinfo, std::string_view core_kind) {
  std::map<std::string, std::string> first;  // each key's first value
  for (std::string line; std::getline(cpuinfo, line) && (!line.empty() || first.empty());) {
    const std::size_t colon = line.find(": ");
    if (colon == std::string::npos) continue;
    const std::string key = line.substr(0, colon);
    first.try_emplace(key.substr(0, key.find_last_not_of(" \t") + 1), line.substr(colon + 2));
  }
  const auto number = [&](const char* key) { return std::strtol(first[key].c_str(), nullptr, 0); };
  if (first["vendor_id"] == "AuthenticAMD") return amd(number("cpu family"), number("model"));
  if (first["vendor_id"] == "GenuineIntel" && number("cpu family") == 6) {
    return intel(number("model"), core_kind);
  }
  // N1, V1, N2, V2, V3 and N3.
  if (number("CPU implementer") == 0x41 &&
      among(number("CPU part"), {0xd0c, 0xd40, 0xd49, 0xd4f, 0xd84, 0xd8e})) {
    return neoverse;
  }
  const std::string& name = first["cpu"];
  if (name.starts_with("POWER8")) return power8;
  if (name.starts_with("POWER9")) return power9;
  return name.starts_with("POWER10") || name.starts_with("Power11") ? power10 : unknown;
}

}  // namespace tw
