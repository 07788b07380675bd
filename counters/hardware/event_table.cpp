#include "counters/hardware/event_table.hpp"

#include <algorithm>

#include "counters/metric.hpp"

namespace tw {
namespace {

using enum CpuFamily;
using enum Standard;

struct Native {
  std::string_view name;  // as libpfm, and so PAPI, has it
  std::uint64_t code;     // as perf_event_open takes it
};

struct Row {
  Standard metric;
  CpuFamily first;
  CpuFamily last;
  std::string_view meaning;
  std::vector<Native> events;
};

std::vector<Row> amd_rows() {
  constexpr std::string_view amd_l1 = "requests from the L1 data cache to the L2, with prefetches";
  constexpr std::string_view amd_llc = "L1 data fills from memory or from another L3's cores";
  return {
      {l1d,
       zen2,
       zen4,
       amd_l1,
       {{"REQUESTS_TO_L2_GROUP1:RD_BLK_L:RD_BLK_X:LS_RD_BLK_C_S:CHANGE_TO_X", 0xe860}}},
      {l1d,
       zen5,
       zen5,
       amd_l1,
       {{"REQUESTS_TO_L2_GROUP1:RD_BLK_L:RD_BLK_X:LS_RD_BLK_C_S", 0xe060}}},
      {l2,
       zen2,
       zen5,
       "requests from the L1 data cache that miss the L2",
       {{"CORE_TO_L2_CACHEABLE_REQUEST_ACCESS_STATUS:LS_RD_BLK_C", 0x0864}}},
      {dtlb,
       zen2,
       zen5,
       "loads and stores that miss the first data TLB",
       {{"L1_DTLB_MISS:TLB_RELOAD_1G_L2_MISS:TLB_RELOAD_2M_L2_MISS:TLB_RELOAD_COALESCED_PAGE_MISS:"
         "TLB_RELOAD_4K_L2_MISS:TLB_RELOAD_1G_L2_HIT:TLB_RELOAD_2M_L2_HIT:"
         "TLB_RELOAD_COALESCED_PAGE_HIT:TLB_RELOAD_4K_L2_HIT",
         0xff45}}},
      {llc,
       zen2,
       zen2,
       "demand L1 data fills from memory or from another die's cache",
       {{"DATA_CACHE_REFILLS_FROM_SYSTEM:LS_MABRESP_LCL_DRAM:LS_MABRESP_RMT_CACHE:"
         "LS_MABRESP_RMT_DRAM",
         0x5843}}},
      {llc,
       zen3,
       zen3,
       amd_llc,
       {{"ANY_DATA_CACHE_FILLS_FROM_SYSTEM:EXT_CACHE_LCL:MEM_IO_LCL:EXT_CACHE_RMT:MEM_IO_RMT",
         0x5c44}}},
      {llc,
       zen4,
       zen4,
       amd_llc,
       {{"ANY_DATA_CACHE_FILLS_FROM_SYSTEM:NEAR_CACHE_NEAR_FAR:DRAM_IO_NEAR:FAR_CACHE_NEAR_FAR:"
         "DRAM_IO_FAR",
         0x5c44}}},
      {llc,
       zen5,
       zen5,
       amd_llc,
       {{"ANY_DATA_CACHE_FILLS_FROM_SYSTEM:NEAR_FAR_CACHE_NEAR:DRAM_IO_NEAR:NEAR_FAR_CACHE_FAR:"
         "DRAM_IO_FAR",
         0x5c44}}},
  };
}

std::vector<Row> intel_rows() {
  constexpr std::string_view intel_l2 = "lines loaded into the L2, with code and prefetches";
  constexpr std::string_view walks = "completed page walks for loads and stores";
  return {
      {l1d,
       haswell,
       golden_cove,
       "lines loaded into the L1 data cache, with prefetches",
       {{"L1D:REPLACEMENT", 0x0151}}},
      {l2, haswell, haswell, intel_l2, {{"L2_LINES_IN:ALL", 0x07f1}}},
      {l2, skylake, icelake, intel_l2, {{"L2_LINES_IN:ALL", 0x1ff1}}},
      {l2, golden_cove, golden_cove, intel_l2, {{"L2_LINES_IN:ALL", 0x1f25}}},
      {dtlb,
       haswell,
       icelake,
       walks,
       {{"DTLB_LOAD_MISSES:WALK_COMPLETED", 0x0e08}, {"DTLB_STORE_MISSES:WALK_COMPLETED", 0x0e49}}},
      {dtlb,
       golden_cove,
       golden_cove,
       walks,
       {{"DTLB_LOAD_MISSES:WALK_COMPLETED", 0x0e12}, {"DTLB_STORE_MISSES:WALK_COMPLETED", 0x0e13}}},
      {dtlb,
       gracemont,
       gracemont,
       walks,
       {{"DTLB_LOAD_MISSES:WALK_COMPLETED", 0x0e08}, {"DTLB_STORE_MISSES:WALK_COMPLETED", 0x0e49}}},
      {llc,
       haswell,
       gracemont,
       "the core's requests that miss the last cache, with code",
       {{"LONGEST_LAT_CACHE:MISS", 0x412e}}},
  };
}

std::vector<Row> arm_and_power_rows() {
  constexpr std::string_view power_l1 = "loads and stores that miss the L1 data cache";
  constexpr std::string_view power_l2 = "demand loads served from beyond the L2";
  constexpr std::string_view power_l3 = "demand loads served from beyond the core's L3";
  return {
      {l1d, neoverse, neoverse, "refills of the L1 data cache", {{"L1D_CACHE_REFILL", 0x03}}},
      {l2, neoverse, neoverse, "refills of the L2", {{"L2D_CACHE_REFILL", 0x17}}},
      {dtlb,
       neoverse,
       neoverse,
       "refills of the second TLB, which are page walks",
       {{"L2D_TLB_REFILL", 0x2d}}},
      {llc, neoverse, neoverse, "reads that miss the last cache", {{"LL_CACHE_MISS_RD", 0x37}}},

      {l1d, power8, power9, power_l1, {{"PM_LD_MISS_L1", 0x3e054}, {"PM_ST_MISS_L1", 0x300f0}}},
      {l2, power8, power9, power_l2, {{"PM_DATA_FROM_L2MISS", 0x200fe}}},
      {llc, power8, power9, power_l3, {{"PM_DATA_FROM_L3MISS", 0x300fe}}},
      {l1d,
       power10,
       power10,
       "demand loads served from beyond the L1",
       {{"PM_DATA_FROM_L1MISS", 0x003f40000001c040}}},
      {l2, power10, power10, power_l2, {{"PM_DATA_FROM_L2MISS", 0x0003c0000001c040}}},
      {llc, power10, power10, power_l3, {{"PM_DATA_FROM_L3MISS", 0x0007c0000001c040}}},
      {dtlb, power8, power10, "loads and stores that miss the TLB", {{"PM_DTLB_MISS", 0x300fc}}},
  };
}

const std::vector<Row>& native_rows() {
  static const std::vector<Row> rows = [] {
    std::vector<Row> all;
    for (const auto& part : {amd_rows(), intel_rows(), arm_and_power_rows()}) {
      all.insert(all.end(), part.begin(), part.end());
    }
    return all;
  }();
  return rows;
}

bool covers(const Row& row, CpuFamily family) { return row.first <= family && family <= row.last; }

/// For any CPU. The kernel's `cache-misses` is not here: it is the L2 on AMD and the L1 on Arm.
struct Portable {
  std::vector<std::string> presets;
  Recipe generic;  // the kernel's; it has none for the L2
};

Portable portable(Standard metric) {
  switch (metric) {
    case l1d:
      return {{"PAPI_L1_DCM"},
              {{"perf::L1-DCACHE-LOAD-MISSES"},
               "the kernel's event for loads that miss the L1 data cache"}};
    case l2:
      return {{"PAPI_L2_DCM", "PAPI_L2_TCM"}, {}};
    case dtlb:
      return {{"PAPI_TLB_DM"},
              {{"perf::DTLB-LOAD-MISSES"}, "the kernel's event for loads that miss the data TLB"}};
    case llc:
      return {{"PAPI_L3_TCM", "PAPI_L3_DCM"},
              {{"perf::LLC-LOAD-MISSES"}, "the kernel's event for loads that miss the last cache"}};
    case cycles:
      return {{"PAPI_TOT_CYC"}, {{"perf::CYCLES"}, "core cycles in user mode"}};
    case instructions:
      return {{"PAPI_TOT_INS"}, {{"perf::INSTRUCTIONS"}, "instructions retired in user mode"}};
    case page_faults:
      return {{}, {{"perf::PAGE-FAULTS"}, "page faults in user mode"}};
  }
  return {};
}

MetricRequest request_for(Standard metric, CpuFamily family, bool presets) {
  MetricRequest request{std::string(name_of(metric)),
                        {},
                        metric == l1d || metric == cycles || metric == instructions};
  const Portable usual = portable(metric);
  for (const std::string& preset : usual.presets) {
    if (presets) request.recipes.push_back({{preset}});
  }
  for (const Row& row : native_rows()) {
    if (row.metric != metric || !covers(row, family)) continue;
    Recipe& recipe = request.recipes.emplace_back(Recipe{{}, std::string(row.meaning)});
    for (const Native& event : row.events) recipe.events.emplace_back(event.name);
  }
  if (!usual.generic.events.empty()) request.recipes.push_back(usual.generic);
  return request;
}

}  // namespace

std::vector<MetricRequest> metric_requests(CpuFamily family, bool presets,
                                           const std::vector<std::string>& extra_events) {
  std::vector<MetricRequest> requests;
  for (std::size_t i = 0; i < standard_metrics.size(); ++i) {
    requests.push_back(request_for(static_cast<Standard>(i), family, presets));
  }
  for (const std::string& event : extra_events) requests.push_back({event, {Recipe{{event}}}});
  return requests;
}

std::optional<std::uint64_t> raw_code(CpuFamily family, std::string_view event) {
  for (const Row& row : native_rows()) {
    const auto found = std::find_if(row.events.begin(), row.events.end(),
                                    [&](const Native& native) { return native.name == event; });
    if (covers(row, family) && found != row.events.end()) return found->code;
  }
  return std::nullopt;
}

}  // namespace tw
