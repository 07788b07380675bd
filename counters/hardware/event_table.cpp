#include "counters/hardware/event_table.hpp"

#include <algorithm>
#include <array>

namespace tw {
namespace {

using enum CpuFamily;

constexpr unsigned loads = Coverage::loads;
constexpr unsigned stores = Coverage::stores;
constexpr unsigned code = Coverage::code;
constexpr unsigned prefetches = Coverage::software_prefetches | Coverage::hardware_prefetches;
constexpr unsigned demand = loads | stores;
constexpr unsigned all_data = demand | prefetches;

constexpr Coverage walks_of(unsigned kinds) { return {kinds, Coverage::Tlb::last}; }

/// An event of the families from `first` to `last`. Those of one metric and family are added up.
struct Native {
  CpuFamily first;
  CpuFamily last;
  std::string_view name;  // as libpfm, and so PAPI, has it
  Coverage coverage;
  std::uint64_t code = 0;  // as perf_event_open takes it, also where libpfm does not know the CPU
  std::string_view metric{};
  std::string_view meaning{};

  bool covers(CpuFamily family) const { return first <= family && family <= last; }
};

using standard::dtlb, standard::l1d, standard::l2, standard::llc, standard::page_walks;

constexpr std::string_view amd_l1 = "requests from the L1 data cache to the L2, with prefetches";
constexpr std::string_view amd_l3 = "L1 data fills from memory or from another L3's cores";
constexpr std::string_view intel_l1 = "lines loaded into the L1 data cache, with prefetches";
constexpr std::string_view intel_l2 = "lines loaded into the L2, with code and prefetches";
constexpr std::string_view atom_l2 = "the core's requests that miss the L2, with code";
constexpr std::string_view intel_l3 = "the core's requests that miss the last cache, with code";
constexpr std::string_view intel_walks = "completed page walks for loads and stores";
constexpr std::string_view power_l1 = "loads and stores that miss the L1 data cache";
constexpr std::string_view power_l2 = "demand loads served from beyond the L2";
constexpr std::string_view power_l3 = "demand loads served from beyond the core's L3";

// A family with no event for dtlb has its page walks for that.
// clang-format off
constexpr auto natives = std::to_array<Native>({
  {zen2, zen4, "REQUESTS_TO_L2_GROUP1:RD_BLK_L:RD_BLK_X:LS_RD_BLK_C_S:CHANGE_TO_X", {all_data}, 0xe860, l1d, amd_l1},
  {zen5, zen5, "REQUESTS_TO_L2_GROUP1:RD_BLK_L:RD_BLK_X:LS_RD_BLK_C_S", {all_data}, 0xe060, l1d, amd_l1},
  {zen2, zen5, "CORE_TO_L2_CACHEABLE_REQUEST_ACCESS_STATUS:LS_RD_BLK_C", {all_data}, 0x0864, l2,
   "requests from the L1 data cache that miss the L2, without the L2's own prefetches"},
  {zen2, zen5, "L1_DTLB_MISS:TLB_RELOAD_1G_L2_MISS:TLB_RELOAD_2M_L2_MISS:TLB_RELOAD_COALESCED_PAGE_MISS:"
   "TLB_RELOAD_4K_L2_MISS:TLB_RELOAD_1G_L2_HIT:TLB_RELOAD_2M_L2_HIT:TLB_RELOAD_COALESCED_PAGE_HIT:TLB_RELOAD_4K_L2_HIT",
   {demand, Coverage::Tlb::first}, 0xff45, dtlb, "loads and stores that miss the first data TLB"},
  {zen2, zen5, "L1_DTLB_MISS:TLB_RELOAD_1G_L2_MISS:TLB_RELOAD_2M_L2_MISS:TLB_RELOAD_COALESCED_PAGE_MISS:"
   "TLB_RELOAD_4K_L2_MISS", walks_of(demand), 0xf045, page_walks, "loads and stores that miss both data TLBs"},
  {zen2, zen2, "DATA_CACHE_REFILLS_FROM_SYSTEM:LS_MABRESP_LCL_DRAM:LS_MABRESP_RMT_CACHE:LS_MABRESP_RMT_DRAM",
   {demand}, 0x5843, llc, "demand L1 data fills from memory or from another die's cache"},
  {zen3, zen3, "ANY_DATA_CACHE_FILLS_FROM_SYSTEM:EXT_CACHE_LCL:MEM_IO_LCL:EXT_CACHE_RMT:MEM_IO_RMT",
   {all_data}, 0x5c44, llc, amd_l3},
  {zen4, zen4, "ANY_DATA_CACHE_FILLS_FROM_SYSTEM:NEAR_CACHE_NEAR_FAR:DRAM_IO_NEAR:FAR_CACHE_NEAR_FAR:DRAM_IO_FAR",
   {all_data}, 0x5c44, llc, amd_l3},
  {zen5, zen5, "ANY_DATA_CACHE_FILLS_FROM_SYSTEM:NEAR_FAR_CACHE_NEAR:DRAM_IO_NEAR:NEAR_FAR_CACHE_FAR:DRAM_IO_FAR",
   {all_data}, 0x5c44, llc, amd_l3},

  {haswell, golden_cove, "L1D:REPLACEMENT", {all_data}, 0x0151, l1d, intel_l1},
  {lion_cove, lion_cove, "L1D:L1_REPLACEMENT", {all_data}, 0x0451, l1d, intel_l1},  // 0x0151 is its L0
  {haswell, haswell, "L2_LINES_IN:ALL", {all_data | code}, 0x07f1, l2, intel_l2},
  {skylake, icelake, "L2_LINES_IN:ALL", {all_data | code}, 0x1ff1, l2, intel_l2},
  {golden_cove, lion_cove, "L2_LINES_IN:ALL", {all_data | code}, 0x1f25, l2, intel_l2},
  {gracemont, gracemont, "L2_REQUEST:MISS", {all_data | code}, 0x0124, l2, atom_l2},
  {darkmont, darkmont, "L2_REQUEST:MISS", {all_data | code}, 0x7f24, l2, atom_l2},
  {haswell, icelake, "DTLB_LOAD_MISSES:WALK_COMPLETED", walks_of(loads), 0x0e08, page_walks, intel_walks},
  {haswell, icelake, "DTLB_STORE_MISSES:WALK_COMPLETED", walks_of(stores), 0x0e49, page_walks},
  {golden_cove, lion_cove, "DTLB_LOAD_MISSES:WALK_COMPLETED", walks_of(loads), 0x0e12, page_walks, intel_walks},
  {golden_cove, lion_cove, "DTLB_STORE_MISSES:WALK_COMPLETED", walks_of(stores), 0x0e13, page_walks},
  {gracemont, darkmont, "DTLB_LOAD_MISSES:WALK_COMPLETED", walks_of(loads), 0x0e08, page_walks, intel_walks},
  {gracemont, darkmont, "DTLB_STORE_MISSES:WALK_COMPLETED", walks_of(stores), 0x0e49, page_walks},
  {haswell, haswell, "LONGEST_LAT_CACHE:MISS", {demand | code}, 0x412e, llc, intel_l3},
  {skylake, darkmont, "LONGEST_LAT_CACHE:MISS", {all_data | code}, 0x412e, llc, intel_l3},

  {neoverse, neoverse, "L1D_CACHE_REFILL", {demand}, 0x03, l1d, "refills of the L1 data cache"},
  {neoverse, neoverse, "L2D_CACHE_REFILL", {demand | code}, 0x17, l2, "refills of the L2"},
  {neoverse, neoverse, "L2D_TLB_REFILL", walks_of(demand | code), 0x2d, page_walks,
   "refills of the second TLB, which are page walks"},
  {neoverse, neoverse, "LL_CACHE_MISS_RD", {loads}, 0x37, llc, "reads that miss the last cache"},

  {power8, power9, "PM_LD_MISS_L1", {loads}, 0x3e054, l1d, power_l1},
  {power10, power10, "PM_DATA_FROM_L1MISS", {loads}, 0x003f40000001c040, l1d, power_l1},
  {power8, power10, "PM_ST_MISS_L1", {stores}, 0x300f0, l1d},
  {power8, power9, "PM_DATA_FROM_L2MISS", {loads}, 0x200fe, l2, power_l2},
  {power10, power10, "PM_DATA_FROM_L2MISS", {loads}, 0x0003c0000001c040, l2, power_l2},
  {power8, power9, "PM_DATA_FROM_L3MISS", {loads}, 0x300fe, llc, power_l3},
  {power10, power10, "PM_DATA_FROM_L3MISS", {loads}, 0x0007c0000001c040, llc, power_l3},
  {power8, power10, "PM_DTLB_MISS", walks_of(demand), 0x300fc, page_walks, "loads and stores that miss the TLB"},

  // The other events that PAPI's papi_events.csv makes presets of, and the kernel's generic ones.
  {haswell, haswell, "LLC_REFERENCES", {demand | code}},
  {haswell, haswell, "LLC_MISSES", {demand | code}},
  {skylake, darkmont, "LLC_REFERENCES", {all_data | code}},
  {skylake, darkmont, "LLC_MISSES", {all_data | code}},
  {haswell, golden_cove, "L2_RQSTS:CODE_RD_MISS", {code}},
  {haswell, golden_cove, "OFFCORE_REQUESTS:DATA_RD", {loads | prefetches}},
  {haswell, skylake, "DTLB_LOAD_MISSES:MISS_CAUSES_A_WALK", walks_of(loads)},
  {haswell, skylake, "DTLB_STORE_MISSES:MISS_CAUSES_A_WALK", walks_of(stores)},
  {zen2, zen5, "CORE_TO_L2_CACHEABLE_REQUEST_ACCESS_STATUS:IC_FILL_MISS", {code}},
  {power8, power10, "PM_LD_MISS_L1_ALT", {loads}},
  {power8, power10, "PM_DATA_FROM_LMEM", {loads}},
  {power8, power10, "PM_DATA_FROM_RMEM", {loads}},
  {power8, power10, "PM_L2_ST_MISS", {stores}},
  {unknown, power10, "L1-DCACHE-LOAD-MISSES", {loads}},
  {unknown, power10, "DTLB-LOAD-MISSES", {loads}},
  {unknown, power10, "LLC-LOAD-MISSES", {loads}},
});
// clang-format on

/// Null if the table does not have it.
const Native* find_native(CpuFamily family, std::string_view name) {
  const auto* found = std::ranges::find_if(
      natives, [&](const Native& each) { return each.name == name && each.covers(family); });
  return found != natives.end() ? found : nullptr;
}

/// It has no events if the family has none for the metric.
Recipe native_recipe(std::string_view metric, CpuFamily family) {
  Recipe recipe;
  for (const Native& each : natives) {
    if (each.metric != metric || !each.covers(family)) continue;
    recipe.events.emplace_back(each.name);
    recipe.meaning += each.meaning;
  }
  return recipe.events.empty() && metric == dtlb ? native_recipe(page_walks, family) : recipe;
}

/// A second preset stands for the metric less closely than the native event, which perf would use.
MetricRequest request_for(const StandardMetric& metric, CpuFamily family, bool presets) {
  const auto lone = [](std::string_view event, std::string_view meaning = {}) {
    return event.empty() ? Recipe{} : Recipe{{std::string(event)}, std::string(meaning)};
  };
  std::vector recipes{lone(presets ? metric.presets[0] : ""), native_recipe(metric.name, family),
                      lone(presets ? metric.presets[1] : ""),
                      lone(metric.generic, metric.generic_meaning)};
  std::erase_if(recipes, [](const Recipe& recipe) { return recipe.events.empty(); });
  return {std::string(metric.name), recipes, true, family};
}

}  // namespace

std::vector<MetricRequest> metric_requests(CpuFamily family, bool presets,
                                           const std::vector<std::string>& extra_events) {
  std::vector<MetricRequest> requests;
  requests.reserve(standard_metrics.size() + extra_events.size());
  for (const StandardMetric& metric : standard_metrics) {
    requests.push_back(request_for(metric, family, presets));
  }
  for (const std::string& event : extra_events) {
    requests.push_back({event, {Recipe{{event}}}, false, family});
  }
  return requests;
}

Coverage coverage_of(CpuFamily family, const std::vector<std::string>& terms, bool subtracts) {
  Coverage sum;
  for (std::string_view term : terms) {
    if (const std::size_t pmu = term.find("::"); pmu != term.npos) term.remove_prefix(pmu + 2);
    const Native* native = find_native(family, term);
    if (native == nullptr) return {};
    if (sum.kinds == 0) {
      sum = native->coverage;
    } else {
      sum.kinds =
          subtracts ? sum.kinds & ~native->coverage.kinds : sum.kinds | native->coverage.kinds;
    }
  }
  return sum;
}

std::optional<std::uint64_t> raw_code(CpuFamily family, std::string_view event) {
  const Native* native = find_native(family, event);
  return native != nullptr && native->code != 0 ? std::optional(native->code) : std::nullopt;
}

}  // namespace tw
