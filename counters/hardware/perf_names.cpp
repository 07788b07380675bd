#include "counters/hardware/perf_names.hpp"

#include <fmt/format.h>
#include <perfmon/pfmlib_perf_event.h>

#include "base/parse.hpp"
#include "counters/hardware/event_table.hpp"

namespace tw {

bool happens_in_kernel(const CounterEvent& event) {
  return event.unit == PERF_TYPE_SOFTWARE && (event.code == PERF_COUNT_SW_CONTEXT_SWITCHES ||
                                              event.code == PERF_COUNT_SW_CPU_MIGRATIONS);
}

std::optional<CounterBackend::Found> find_perf_event(const std::string& name, CpuFamily family) {
  const auto raw = [](std::uint64_t code) {
    return CounterBackend::Found{{PERF_TYPE_RAW, code}, fmt::format("raw event r{:x}", code)};
  };
  if (const auto code = raw_code(family, name)) return raw(*code);
  pfm_initialize();
  const std::string plain = folded(name).substr(folded(name).starts_with("perf::") ? 6 : 0);
  for (const std::string& spelling : {"perf::" + plain, name}) {
    perf_event_attr event{};
    pfm_perf_encode_arg_t encoding{};
    encoding.attr = &event;
    if (pfm_get_os_event_encoding(spelling.c_str(), PFM_PLM3, PFM_OS_PERF_EVENT, &encoding) !=
            PFM_SUCCESS ||
        event.config1 != 0)
      continue;
    if (event.type == PERF_TYPE_RAW) return raw(event.config);
    return {{{event.type, event.config}, "the kernel's event " + plain}};
  }
  return std::nullopt;
}

std::string with_pmu(const std::string& name) {
  pfm_event_info_t event{};
  pfm_pmu_info_t pmu{};
  pfm_initialize();
  const std::size_t colons = name.find("::");
  const std::size_t start = colons != name.npos ? colons + 2 : 0;
  const int found = pfm_find_event(name.substr(0, name.find(':', start)).c_str());
  if (found < 0 || pfm_get_event_info(found, PFM_OS_NONE, &event) != PFM_SUCCESS ||
      pfm_get_pmu_info(event.pmu, &pmu) != PFM_SUCCESS)
    return name;
  return fmt::format("{}::{}", pmu.name, name.substr(start));
}

}  // namespace tw
