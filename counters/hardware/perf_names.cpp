#include "counters/hardware/perf_names.hpp"

#include <fmt/format.h>
#include <linux/perf_event.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <map>

#include "counters/hardware/event_table.hpp"

namespace tw {
namespace {

std::map<std::string, CounterEvent> generic_events() {
  std::map<std::string, CounterEvent> events{
      {"cycles", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES}},
      {"cpu-cycles", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES}},
      {"ref-cycles", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_REF_CPU_CYCLES}},
      {"bus-cycles", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_BUS_CYCLES}},
      {"instructions", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_INSTRUCTIONS}},
      {"cache-references", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_CACHE_REFERENCES}},
      {"cache-misses", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_CACHE_MISSES}},
      {"branches", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_INSTRUCTIONS}},
      {"branch-instructions", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_INSTRUCTIONS}},
      {"branch-misses", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_BRANCH_MISSES}},
      {"stalled-cycles-frontend", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_STALLED_CYCLES_FRONTEND}},
      {"stalled-cycles-backend", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_STALLED_CYCLES_BACKEND}},
      {"idle-cycles-frontend", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_STALLED_CYCLES_FRONTEND}},
      {"idle-cycles-backend", {PERF_TYPE_HARDWARE, PERF_COUNT_HW_STALLED_CYCLES_BACKEND}},
      {"cpu-clock", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CPU_CLOCK}},
      {"task-clock", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_TASK_CLOCK}},
      {"page-faults", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS}},
      {"faults", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS}},
      {"context-switches", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CONTEXT_SWITCHES}},
      {"cs", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CONTEXT_SWITCHES}},
      {"cpu-migrations", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CPU_MIGRATIONS}},
      {"migrations", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CPU_MIGRATIONS}},
      {"alignment-faults", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_ALIGNMENT_FAULTS}},
      {"emulation-faults", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_EMULATION_FAULTS}},
      {"minor-faults", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS_MIN}},
      {"major-faults", {PERF_TYPE_SOFTWARE, PERF_COUNT_SW_PAGE_FAULTS_MAJ}}};
  // Each in the order of its enum in perf_event.h.
  const std::array caches{"l1-dcache", "l1-icache", "llc", "dtlb", "itlb", "branch", "node"};
  const std::array operations{"load", "store", "prefetch"};
  for (std::uint64_t cache = 0; cache < caches.size(); ++cache) {
    for (std::uint64_t operation = 0; operation < operations.size(); ++operation) {
      const std::string name = fmt::format("{}-{}", caches[cache], operations[operation]);
      const std::uint64_t code = cache | operation << 8;
      events[name + (name.ends_with('h') ? "es" : "s")] = {PERF_TYPE_HW_CACHE, code};
      events[name + "-misses"] = {PERF_TYPE_HW_CACHE, code | PERF_COUNT_HW_CACHE_RESULT_MISS << 16};
    }
  }
  return events;
}

std::optional<std::uint64_t> written_code(std::string_view name) {
  if (!name.starts_with('r')) return std::nullopt;
  name.remove_prefix(name.starts_with("r0x") ? 3 : 1);
  std::uint64_t code = 0;
  const auto [end, error] = std::from_chars(name.begin(), name.end(), code, 16);
  return error == std::errc{} && end == name.end() ? std::optional(code) : std::nullopt;
}

}  // namespace

bool happens_in_kernel(const CounterEvent& event) {
  return event.unit == PERF_TYPE_SOFTWARE && (event.code == PERF_COUNT_SW_CONTEXT_SWITCHES ||
                                              event.code == PERF_COUNT_SW_CPU_MIGRATIONS);
}

std::optional<CounterBackend::Found> find_perf_event(const std::string& name, CpuFamily family) {
  std::string plain = name;
  std::transform(plain.begin(), plain.end(), plain.begin(),
                 [](unsigned char c) { return c == '_' ? '-' : std::tolower(c); });
  if (plain.starts_with("perf::")) plain.erase(0, 6);
  static const auto generic = generic_events();
  if (const auto found = generic.find(plain); found != generic.end()) {
    return {{found->second, "the kernel's event " + plain}};
  }
  std::optional<std::uint64_t> code = raw_code(family, name);
  if (!code) code = written_code(plain);
  if (!code) return std::nullopt;
  return {{{PERF_TYPE_RAW, *code}, fmt::format("raw event r{:x}", *code)}};
}

}  // namespace tw
