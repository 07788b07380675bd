#include "sim/placement/topology.hpp"

#include <fmt/format.h>
#include <hwloc.h>

#include <algorithm>

#include "base/errors.hpp"
#include "base/launch_cpus.hpp"
#include "base/parse.hpp"

namespace tw {
namespace {

using Bitmap = std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)>;

Bitmap bitmap_of(std::span<const unsigned> ids = {}) {
  Bitmap bitmap(hwloc_bitmap_alloc(), hwloc_bitmap_free);
  if (!bitmap) throw std::bad_alloc();
  for (const unsigned id : ids) hwloc_bitmap_set(bitmap.get(), id);
  return bitmap;
}

std::vector<unsigned> members_of(hwloc_const_bitmap_t bitmap) {
  std::vector<unsigned> ids;
  for (int id = -1; (id = hwloc_bitmap_next(bitmap, id)) >= 0;) ids.push_back(id);
  return ids;
}

/// A CPU's node set also names nodes that have memory alone. Its own is the nearest above it.
unsigned node_of_cpu(hwloc_obj_t object) {
  while (object != nullptr && object->memory_arity == 0) object = object->parent;
  while (object != nullptr && object->type != HWLOC_OBJ_NUMANODE) {
    object = object->memory_first_child;
  }
  return object != nullptr ? object->os_index : 0;
}

Cpu describe(hwloc_obj_t pu) {
  Cpu cpu{pu->os_index, node_of_cpu(pu), 0, 0, pu->logical_index};
  for (hwloc_obj_t above = pu->parent; above != nullptr; above = above->parent) {
    if (above->type == HWLOC_OBJ_CORE) cpu.core = above->logical_index;
    if (above->type == HWLOC_OBJ_PACKAGE) cpu.package = above->logical_index;
    if (hwloc_obj_type_is_dcache(above->type) != 0) cpu.cache = above->logical_index;
  }
  return cpu;
}

unsigned count(hwloc_topology_t topology, hwloc_obj_type_t type) {
  return static_cast<unsigned>(std::max(0, hwloc_get_nbobjs_by_type(topology, type)));
}

unsigned cores_in(hwloc_topology_t topology, hwloc_obj_t object) {
  if (object == nullptr) return 0;
  return static_cast<unsigned>(std::max(
      0, hwloc_get_nbobjs_inside_cpuset_by_type(topology, object->cpuset, HWLOC_OBJ_CORE)));
}

}  // namespace

std::string cpu_list_text(const std::vector<unsigned>& ids) {
  const Bitmap set = bitmap_of(ids);
  std::string text(hwloc_bitmap_list_snprintf(nullptr, 0, set.get()), '\0');
  hwloc_bitmap_list_snprintf(text.data(), text.size() + 1, set.get());
  return text;
}

std::vector<unsigned> cpus_in_list(const std::string& text) {
  const Bitmap set = bitmap_of();
  const bool is_list =
      hwloc_bitmap_list_sscanf(set.get(), text.c_str()) == 0 && hwloc_bitmap_weight(set.get()) > 0;
  return is_list ? members_of(set.get()) : std::vector<unsigned>();
}

std::vector<unsigned> parse_cpu_list(std::string_view what, std::string_view text) {
  constexpr unsigned most = 8191;
  std::vector<unsigned> ids;
  for (const std::string_view item : split(text, ',')) {
    // hwloc passes over what it does not understand, and has no limit.
    const auto range = cpus_in_list(item.size() < 10 ? std::string(item) : "");
    const bool is_whole =
        !range.empty() && (item == std::to_string(range.front()) ||
                           item == fmt::format("{}-{}", range.front(), range.back()));
    if (!is_whole || range.back() > most || ids.size() > most) {
      throw InputError(
          fmt::format("{} must be a list of CPUs from 0 to {}, such as 0,2,4-7, not {}", what, most,
                      in_quotes(text)));
    }
    ids.insert(ids.end(), range.begin(), range.end());
  }
  return ids;
}

Topology Topology::host() { return {nullptr, launch_cpus()}; }

Topology Topology::synthetic(const std::string& description, std::span<const unsigned> allowed) {
  return {description.c_str(), allowed};
}

Topology::Topology(const char* description, std::span<const unsigned> allowed) {
  hwloc_topology_t topology = nullptr;
  if (hwloc_topology_init(&topology) != 0) throw std::bad_alloc();
  topology_.reset(topology, hwloc_topology_destroy);
  // Keep what a cgroup forbids, so that the record describes the whole machine.
  hwloc_topology_set_flags(topology, HWLOC_TOPOLOGY_FLAG_INCLUDE_DISALLOWED);
  if ((description != nullptr && hwloc_topology_set_synthetic(topology, description) != 0) ||
      hwloc_topology_load(topology) != 0) {
    throw RunError("hwloc cannot read the machine's topology; unset any HWLOC_ variables");
  }
  const Bitmap usable = bitmap_of(allowed);
  if (allowed.empty()) hwloc_bitmap_fill(usable.get());
  hwloc_bitmap_and(usable.get(), usable.get(), hwloc_topology_get_allowed_cpuset(topology));
  for (unsigned i = 0; i < total_cpus(); ++i) {
    hwloc_obj_t pu = hwloc_get_obj_by_type(topology, HWLOC_OBJ_PU, i);
    if (hwloc_bitmap_isset(usable.get(), pu->os_index) != 0) cpus_.push_back(describe(pu));
  }
  if (cpus_.empty()) {
    throw RunError("hwloc knows none of this process's CPUs; unset any HWLOC_ variables");
  }
}

std::string Topology::cpu_model() const {
  hwloc_obj_t object = hwloc_get_pu_obj_by_os_index(topology_.get(), cpus_.front().id);
  for (; object != nullptr; object = object->parent) {
    if (const char* name = hwloc_obj_get_info_by_name(object, "CPUModel")) {
      std::string model = name;
      return model.erase(model.find_last_not_of(' ') + 1);
    }
  }
  return "unknown";
}

unsigned Topology::total_cpus() const { return count(topology_.get(), HWLOC_OBJ_PU); }
unsigned Topology::total_cores() const { return count(topology_.get(), HWLOC_OBJ_CORE); }
unsigned Topology::total_packages() const { return count(topology_.get(), HWLOC_OBJ_PACKAGE); }
unsigned Topology::total_nodes() const { return count(topology_.get(), HWLOC_OBJ_NUMANODE); }

unsigned Topology::cores_per_node() const {
  return cores_in(topology_.get(),
                  hwloc_get_numanode_obj_by_os_index(topology_.get(), cpus_.front().node));
}

std::vector<CacheInfo> Topology::caches(unsigned cpu) const {
  std::vector<CacheInfo> caches;
  hwloc_obj_t object = hwloc_get_pu_obj_by_os_index(topology_.get(), cpu);
  for (; object != nullptr; object = object->parent) {
    if (hwloc_obj_type_is_dcache(object->type) == 0) continue;
    const auto& cache = object->attr->cache;
    if (cache.size == 0) continue;  // firmware may name a cache and not describe it
    const bool fully_associative = cache.associativity < 0 && cache.linesize != 0;
    const std::uint64_t ways =
        fully_associative ? cache.size / cache.linesize : std::max(0, cache.associativity);
    caches.push_back({cache.depth, cache.size, static_cast<unsigned>(ways), cache.linesize,
                      cores_in(topology_.get(), object)});
  }
  return caches;
}

/// hwloc's kinds also tell cores of one type apart, by their highest frequency.
std::vector<std::pair<std::string, std::vector<unsigned>>> Topology::core_types() const {
  std::vector<std::pair<std::string, std::vector<unsigned>>> types;
#if HWLOC_API_VERSION >= 0x20400
  for (int kind = hwloc_cpukinds_get_nr(topology_.get(), 0); kind-- > 0;) {
    const Bitmap set = bitmap_of();
    unsigned count = 0;
    hwloc_info_s* facts = nullptr;
    hwloc_cpukinds_get_info(topology_.get(), kind, set.get(), nullptr, &count, &facts, 0);
    for (const hwloc_info_s& fact : std::span(facts, count)) {
      if (std::string_view(fact.name) != "CoreType") continue;
      auto type = std::ranges::find(types, fact.value, [](auto& each) { return each.first; });
      if (type == types.end()) type = types.insert(type, {fact.value, {}});
      std::ranges::copy(members_of(set.get()), std::back_inserter(type->second));
    }
  }
#endif
  return types;
}

void Topology::bind(std::span<const unsigned> ids) const {
  hwloc_set_cpubind(topology_.get(), bitmap_of(ids).get(), HWLOC_CPUBIND_THREAD);
}

Binding Topology::binding() const {
  Binding binding;
  // On a topology from HWLOC_XMLFILE or HWLOC_SYNTHETIC, hwloc only pretends to bind and to read.
  if (hwloc_topology_is_thissystem(topology_.get()) == 0) return binding;
  const Bitmap set = bitmap_of();
  if (hwloc_get_cpubind(topology_.get(), set.get(), HWLOC_CPUBIND_THREAD) == 0) {
    binding.allowed = members_of(set.get());
  }
  if (hwloc_get_last_cpu_location(topology_.get(), set.get(), HWLOC_CPUBIND_THREAD) == 0) {
    if (const int first = hwloc_bitmap_first(set.get()); first >= 0) binding.cpu = first;
  }
  for (const Cpu& cpu : cpus_) {
    if (cpu.id == binding.cpu) binding.node = cpu.node;
  }
  return binding;
}

bool Topology::spread(std::span<const std::byte> block, std::span<const unsigned> nodes) const {
  return hwloc_set_area_membind(topology_.get(), block.data(), block.size(), bitmap_of(nodes).get(),
                                HWLOC_MEMBIND_INTERLEAVE, HWLOC_MEMBIND_BYNODESET) == 0;
}

std::vector<unsigned> Topology::nodes_of(std::span<const std::span<std::byte>> blocks) const {
  if (hwloc_topology_is_thissystem(topology_.get()) == 0) return {};
  const Bitmap all = bitmap_of();
  const Bitmap nodes = bitmap_of();
  for (const std::span<std::byte> block : blocks) {
    if (hwloc_get_area_memlocation(topology_.get(), block.data(), block.size(), nodes.get(),
                                   HWLOC_MEMBIND_BYNODESET) != 0) {
      return {};
    }
    hwloc_bitmap_or(all.get(), all.get(), nodes.get());
  }
  return members_of(all.get());
}

}  // namespace tw
