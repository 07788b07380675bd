#include "counters/calibration/calibration.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <set>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "counters/calibration/rounds.hpp"
#include "counters/calibration/timed_patterns.hpp"
#include "sim/drivers/driver.hpp"

namespace tw {
namespace {

using timed::Blocks;
using timed::Ring;
using Cycles = std::function<double()>;  // of a pattern, once the rounds have run

/// A pattern's cycles at each of some rising sizes.
struct Curve : std::vector<std::pair<double, Cycles>> {
  /// The last size before the cycles reach `limit`, or else the first.
  double last_under(double limit) const {
    double size = front().first;
    for (auto point = begin(); point != end() && point->second() < limit; ++point)
      size = point->first;
    return size;
  }
};

constexpr std::size_t steps = 30'000;
constexpr std::size_t walked_pages = 8192;
constexpr std::size_t pages_in_a_run = 512;  // so that a ring in memory seldom misses the last TLB

/// Of all the last caches of one node, whose cores all load at once in one pattern.
std::uint64_t node_cache_bytes(const Machine& machine) {
  return machine.last_cache().bytes *
         std::max(1U, machine.numa.cores_per_node / machine.cores_per_l3);
}

/// Each measure_...() adds patterns, and says how to conclude from them. A conclusion may use the
/// fields that earlier ones have set.
class Calibrator {
 public:
  Calibrator(const Machine& host, const CalibrationSetup& setup)
      : machine_(host),
        setup_(setup),
        beyond_caches_(std::clamp<std::uint64_t>(4 * node_cache_bytes(host), 64 << 20, 1 << 30)),
        cycle_(rounds_.add(timed::dependent_additions(), "additions")) {
    std::erase(machine_.assumptions, Machine::assumed_tlbs);
    std::erase(machine_.assumptions, Machine::assumed_times);
  }

  Calibration run() {
    const auto bytes =
        static_cast<double>(4 * beyond_caches_ + 3 * walked_pages * machine_.page_bytes);
    if (bytes > static_cast<double>(setup_.most_bytes)) {
      throw RunError(
          fmt::format("a calibration needs about {} of memory; free some, or raise its limit",
                      bytes_text(bytes)));
    }
    const ScopedBinding binding(setup_.topology, std::array{own().id});
    measure_core();
    measure_latencies();
    measure_bandwidths();
    measure_sharing();
    rounds_.run(setup_.seconds, setup_.progress);
    for (const auto& conclude : conclusions_) conclude();
    return {machine_, rounds_.noise()};
  }

 private:
  const Cpu& own() const { return setup_.cpus.front(); }
  CacheLevel& last_cache() { return machine_.l3 ? *machine_.l3 : machine_.l2; }
  void assume(std::string text) { machine_.assumptions.push_back(std::move(text)); }
  void conclude(std::function<void()> conclusion) { conclusions_.push_back(std::move(conclusion)); }

  Cycles add(timed::Pattern pattern, std::string name = "") {
    setup_.progress(0);
    return [this, nanoseconds = rounds_.add(std::move(pattern), std::move(name))] {
      return nanoseconds() / cycle_();
    };
  }

  void measure_core() {
    const Cycles instruction = add(timed::mixed_instructions(), "instructions");
    const Cycles in_turn = add(timed::branches(false));
    const Cycles at_random = add(timed::branches(true), "branches");
    const Cycles logarithm = add(timed::logarithms(), "logarithms");
    const Cycles atomic = add(timed::atomic_updates());
    conclude([=, this] {
      machine_.clock_mhz = std::round(1000 / cycle_());
      machine_.core.instruction_cycles = instruction();
      machine_.core.wrong_branch_cycles = 2 * (at_random() - in_turn());
      machine_.core.library_call_cycles = logarithm();
      machine_.core.atomic_cycles = atomic();
    });
    assume("a call of any library function takes as long as one of log");
  }

  std::shared_ptr<Ring> ring_of(std::size_t bytes) const {
    const std::size_t pair = 2 * std::size_t{machine_.l2.line_bytes};
    return std::make_shared<Ring>(bytes / pair, pair, pages_in_a_run * machine_.page_bytes / pair,
                                  true);
  }

  /// Of a ring that fits a cache. It is short, since other programs may soon empty a shared one.
  static timed::Pattern warm_loads(const std::shared_ptr<Ring>& ring, std::size_t count) {
    return [=] {
      ring->load_at_once(3 * ring->size());
      return ring->follow(count);
    };
  }

  /// What it adds to a load that each line is in a page of its own.
  Cycles translation(const std::shared_ptr<Ring>& sparse) {
    const auto dense = std::make_shared<Ring>(sparse->size(), machine_.l1.line_bytes);
    return add([=] { return warm_loads(sparse, steps)() - warm_loads(dense, steps)(); });
  }

  std::shared_ptr<Ring> ring_of_pages(std::size_t pages) const {
    return std::make_shared<Ring>(pages, machine_.page_bytes + machine_.l1.line_bytes);
  }

  /// A TLB has other entries too, so each pattern has a tenth fewer pages than the size it tries.
  Curve tlb_curve(std::initializer_list<unsigned> sizes) {
    Curve curve;
    for (const unsigned size : sizes)
      curve.emplace_back(size, translation(ring_of_pages(size * 9 / 10)));
    return curve;
  }

  void measure_tlbs(const Cycles& in_l1, const Cycles& in_l2) {
    const Curve first = tlb_curve({16, 32, 48, 64, 96, 128, 160});
    const Cycles first_miss = translation(ring_of_pages(256));
    const Curve second = tlb_curve({512, 1024, 1536, 2048, 3072, 4096});
    const std::shared_ptr<Ring> pages = ring_of_pages(walked_pages);
    const Cycles walk = translation(pages);
    const Cycles walks_at_once = add([=] { return pages->load_at_once(steps); });
    conclude([=, this] {
      const auto entries = static_cast<unsigned>(first.last_under(first_miss() / 2));
      machine_.tlb = {entries, entries, first_miss()};
      // The cache model adds the load of the table's entry, which this pattern finds in the L2.
      machine_.tlb2 = {static_cast<unsigned>(second.last_under((first_miss() + walk()) / 2)), 8,
                       walk() - first_miss() - (in_l2() - in_l1())};
      machine_.refill = Refill::hardware;
      machine_.core.walks_in_flight = std::round(walk() / walks_at_once());
    });
    assume(
        "the first TLB is fully associative, the second has 8 ways, and both hold huge pages too");
  }

  void measure_latencies() {
    const Cycles in_l1 = add(warm_loads(ring_of(machine_.l1.bytes / 2), steps));
    const Cycles in_l2 =
        add(warm_loads(ring_of(std::min(4 * machine_.l1.bytes, machine_.l2.bytes / 2)), steps),
            "loads from the L2");
    measure_tlbs(in_l1, in_l2);
    const std::shared_ptr<Ring> outer = ring_of(3 * machine_.l2.bytes);
    const Cycles in_l3 = add(warm_loads(outer, outer->size() / 8));
    const std::shared_ptr<Ring> far = ring_of(beyond_caches_);
    const Cycles in_memory =
        add([=] { return far->with_pages_used(steps).follow(steps); }, "loads from memory");
    const Cycles at_once = add(
        [=] { return far->with_pages_used(4 * steps).load_at_once(4 * steps); }, "loads at once");
    Curve overlap;
    for (const std::size_t between : {0, 32, 64, 96, 128, 192, 256, 320, 384, 512, 640})
      overlap.emplace_back(between, add([=] {
                             return far->with_pages_used(steps / 5).follow_two(steps / 10, between);
                           }));
    const Cycles on_other_node = remote_loads();

    conclude([=, this] {
      const double rest = in_l1() + machine_.tlb.miss_cycles;  // of a load in a large ring
      machine_.l1.miss_cycles = in_l2() - in_l1();
      const double l3_cycles =
          machine_.l3 ? std::max(0.0, in_l3() - rest - machine_.l1.miss_cycles) : 0;
      const double before_last = rest + machine_.l1.miss_cycles + l3_cycles;
      machine_.l2.miss_cycles = l3_cycles;
      last_cache().miss_cycles = in_memory() - before_last;
      machine_.numa.remote_miss_cycles =
          (on_other_node ? on_other_node() : in_memory()) - before_last;
      machine_.core.misses_in_flight = std::round(in_memory() / at_once());
      machine_.core.window = overlap.last_under(0.9 * in_memory());
      machine_.assume_costs_from_latencies();
    });
  }

  /// The first usable CPU of another core for which `is_wanted` holds. Null if there is none.
  template <class Wanted>
  const Cpu* other_cpu(Wanted is_wanted) const {
    const auto found = std::ranges::find_if(
        setup_.cpus, [&](const Cpu& cpu) { return cpu.core != own().core && is_wanted(cpu); });
    return found != setup_.cpus.end() ? &*found : nullptr;
  }

  /// Empty if no CPU of another node may be used.
  Cycles remote_loads() {
    const Cpu* other = other_cpu([&](const Cpu& cpu) { return cpu.node != own().node; });
    if (other == nullptr) {
      if (machine_.numa.nodes > 1)
        assume("other nodes' memory is as near as the own, since none could be used");
      return {};
    }
    const ScopedBinding first_toucher(setup_.topology, std::array{other->id});
    return add(
        [ring = ring_of(beyond_caches_)] { return ring->with_pages_used(steps).follow(steps); });
  }

  /// Each goes on from where it last stopped. One that fits a cache is in it after a few passes.
  Cycles copies(const std::shared_ptr<const Blocks>& blocks, bool stores, std::string name = "") {
    return add(
        [=, this, next = std::size_t{0}]() mutable {
          const std::size_t warming = blocks->bytes() < beyond_caches_ ? 3 * blocks->size() : 0;
          blocks->copy(std::exchange(next, next + warming), warming, stores);
          return blocks->copy(std::exchange(next, next + Blocks::many), Blocks::many, stores);
        },
        std::move(name));
  }

  void measure_bandwidths() {
    const Cycles in_l1 = copies(std::make_shared<Blocks>(Blocks::block_bytes), false);
    conclude([=, this] { machine_.core.copy_bytes_per_cycle = Blocks::block_bytes / in_l1(); });
    const auto memory = std::make_shared<Blocks>(beyond_caches_);
    std::vector<std::pair<CacheLevel*, std::shared_ptr<Blocks>>> missed{
        {&machine_.l1, std::make_shared<Blocks>(machine_.l2.bytes / 2)}};
    if (machine_.l3)
      missed.emplace_back(&machine_.l2, std::make_shared<Blocks>(2 * machine_.l2.bytes));
    missed.emplace_back(&last_cache(), memory);

    std::vector<std::array<Cycles, 2>> timed;  // loads and stores, for each of `missed`
    for (const auto& [cache, blocks] : missed) {
      const bool is_memory = blocks == memory;
      timed.push_back(
          {copies(blocks, false, is_memory ? "copies from memory" : ""), copies(blocks, true)});
    }
    conclude([=] {
      double latency = 0;      // of a block's first line
      double write_backs = 0;  // of the levels before
      for (std::size_t i = 0; i < missed.size(); ++i) {
        CacheLevel& cache = *missed[i].first;
        const auto& [loads, stores] = timed[i];
        const double lines = static_cast<double>(Blocks::block_bytes) / cache.line_bytes;
        latency += cache.miss_cycles;
        cache.line_cycles = (loads() - in_l1() - latency) / lines;
        cache.write_back_cycles = std::max(0.0, (stores() - loads()) / lines - write_backs);
        write_backs += cache.write_back_cycles;
      }
    });
    if (machine_.l3) measure_l3_size(memory, timed[1][0], timed[2][0]);
    measure_node(memory, timed.back()[0]);
    assume(fmt::format("the hardware prefetches {} streams", machine_.core.streams));
  }

  /// Other virtual machines may hold most of the L3. It keeps a power of two of sets.
  void measure_l3_size(const std::shared_ptr<Blocks>& memory, const Cycles& hits,
                       const Cycles& misses) {
    const std::uint64_t whole = machine_.l3->bytes;
    Curve curve;
    for (std::uint64_t bytes = 8 * machine_.l2.bytes;
         bytes <= std::min(3 * whole, beyond_caches_ / 2); bytes *= 2)
      curve.emplace_back(bytes, copies(std::make_shared<Blocks>(*memory, bytes), false));
    conclude([=, this] {
      const auto share_of_hits = [&](const auto& point) {
        return (misses() - point.second()) / (misses() - hits());
      };
      // The first size of which at most two thirds fit. Timings tell a share near a half best.
      const auto point =
          std::ranges::find_if(curve, [&](const auto& each) { return share_of_hits(each) < 0.67; });
      if (point == curve.end()) return;
      const auto bytes =
          static_cast<std::uint64_t>(point->first * std::max(0.25, share_of_hits(*point)));
      if (bytes > whole / 5 * 4) return;
      CacheLevel& l3 = *machine_.l3;
      const std::uint64_t sets = std::bit_floor(bytes / l3.line_bytes / 8);
      std::erase(machine_.assumptions, Machine::assumed_ways("L3", l3.ways));
      l3.ways = static_cast<unsigned>(bytes / l3.line_bytes / sets);
      l3.bytes = sets * l3.ways * l3.line_bytes;
      assume(fmt::format("the L3 has {}, since a pattern could keep no more of its {}",
                         bytes_text(l3.bytes), bytes_text(whole)));
    });
  }

  void measure_node(const std::shared_ptr<Blocks>& memory, const Cycles& alone) {
    std::set<unsigned> cores;
    std::vector<unsigned> cpus;
    for (const Cpu& cpu : setup_.cpus) {
      if (cpu.node == own().node && cores.insert(cpu.core).second) cpus.push_back(cpu.id);
    }
    const Cycles together = add(timed::loads_together(setup_.topology, cpus, memory));
    conclude([=, this] {
      if (cpus.size() > 1 && together() * static_cast<double>(cpus.size()) > 1.5 * alone()) {
        machine_.memory_line_cycles = together() * last_cache().line_bytes / Blocks::block_bytes;
      } else {
        assume(fmt::format("memory has no queue, since {} could not fill it",
                           counted(cpus.size(), "core")));
      }
    });
  }

  void measure_sharing() {
    const Cpu* nearest = other_cpu([](const Cpu&) { return true; });
    if (nearest == nullptr)
      return assume("the costs of coherence, since only one core could be used");
    const Cycles dirty = add(timed::shared_lines(setup_.topology, nearest->id, false));
    const Cycles upgrade = add(timed::shared_lines(setup_.topology, nearest->id, true));
    conclude([=, this] {
      machine_.coherence.dirty_miss_cycles = dirty();
      machine_.coherence.upgrade_cycles = upgrade() - machine_.core.atomic_cycles;
    });
    const auto further = [&](double& cycles, bool exists, const char* where, const Cpu* other) {
      if (other == nullptr && exists)
        return assume(fmt::format("the cost of a line from another {}", where));
      const Cycles far =
          other != nullptr ? add(timed::shared_lines(setup_.topology, other->id, false)) : dirty;
      conclude([=, &cycles] { cycles = far() - dirty(); });
    };
    further(machine_.coherence.other_l3_cycles,
            machine_.l3 && machine_.cores_per_l3 < machine_.numa.cores_per_node, "L3",
            other_cpu([&](const Cpu& cpu) {
              return cpu.node == own().node && cpu.cache != own().cache;
            }));
    further(machine_.coherence.other_node_cycles, machine_.numa.nodes > 1, "node",
            other_cpu([&](const Cpu& cpu) { return cpu.node != own().node; }));
  }

  Machine machine_;
  const CalibrationSetup& setup_;
  std::size_t beyond_caches_;  // bytes
  timed::Rounds rounds_;
  timed::Rounds::Result cycle_;
  std::vector<std::function<void()>> conclusions_;
};

}  // namespace

Calibration calibrate(const Machine& host, const CalibrationSetup& setup) {
  return Calibrator(host, setup).run();
}

}  // namespace tw
