#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sim/placement/plan.hpp"

struct hwloc_topology;

namespace tw {

struct CacheInfo {
  unsigned level;
  std::uint64_t bytes;
  unsigned ways;  // 0 if unknown
  unsigned line_bytes;
  unsigned cores;  // that share it
};

/// Where a thread is, as the system tells it.
struct Binding {
  std::vector<unsigned> allowed;
  std::optional<unsigned> cpu;  // the last that it ran on
  std::optional<unsigned> node;
};

/// To and from Linux's notation for a set of CPUs, such as "0-3,8". Other text gives no CPUs.
std::string cpu_list_text(const std::vector<unsigned>& ids);
std::vector<unsigned> cpus_in_list(const std::string& text);

/// Such as 4-7,0,2, as a user types it. It keeps the order and any repeats. Throws InputError.
std::vector<unsigned> parse_cpu_list(std::string_view what, std::string_view text);

/// The machine, through hwloc. Its const members may be called from many threads at once.
class Topology {
 public:
  /// This machine, with the CPUs that the process was started with.
  static Topology host();

  /// A machine in hwloc's synthetic notation, with the CPUs in `allowed`, or all if that is empty.
  static Topology synthetic(const std::string& description, std::span<const unsigned> allowed = {});

  /// In the machine's order, in which neighbours share the most.
  const std::vector<Cpu>& cpus() const { return cpus_; }

  std::string cpu_model() const;
  unsigned total_cpus() const;
  unsigned total_cores() const;
  unsigned total_packages() const;
  unsigned total_nodes() const;

  /// On the node of the first usable CPU.
  unsigned cores_per_node() const;

  /// The data caches of a CPU, innermost first.
  std::vector<CacheInfo> caches(unsigned cpu) const;

  /// The CPUs of each type of core that hwloc has a name for, the fastest first.
  std::vector<std::pair<std::string, std::vector<unsigned>>> core_types() const;

  /// Binds the calling thread. A refusal shows in binding().
  void bind(std::span<const unsigned> ids) const;
  Binding binding() const;

  /// Has the untouched pages of a block go to each of `nodes` in turn. False if the system refuses.
  bool spread(std::span<const std::byte> block, std::span<const unsigned> nodes) const;

  /// The NUMA nodes that hold the pages of `blocks` that have been touched. Empty if unknown.
  std::vector<unsigned> nodes_of(std::span<const std::span<std::byte>> blocks) const;

 private:
  Topology(const char* description, std::span<const unsigned> allowed);

  std::shared_ptr<hwloc_topology> topology_;
  std::vector<Cpu> cpus_;
};

}  // namespace tw
