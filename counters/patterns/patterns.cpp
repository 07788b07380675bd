#include "counters/patterns/patterns.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <random>

#include "base/text.hpp"
#include "counters/hardware/pass_counters.hpp"
#include "counters/model/cache_model.hpp"
#include "counters/small_pages.hpp"

namespace tw {
namespace {

struct Expectation {
  std::string_view metric;
  double least;
  double most;
};

/// Accesses to `places` places in a random order, which defeats the hardware's prefetching.
struct Pattern {
  enum Kind {
    loads,             // each gives the address of the next
    prefetched_loads,  // the same, long after a prefetch of its line, as in the kernel
    stores,
    first_stores,  // one to each place of untouched memory
  };

  std::string name;
  Kind kind;
  std::size_t places;
  std::size_t stride;
  std::vector<Expectation> expected;

  std::size_t bytes() const { return places * stride; }

  /// A second round shows that a miss is not just a first touch.
  std::size_t accesses() const {
    return kind == first_stores ? places : std::max<std::size_t>(2 * places, 500'000);
  }

  /// What a metric must include in order to see the misses.
  Coverage::Kind needs() const {
    return kind == loads              ? Coverage::loads
           : kind == prefetched_loads ? Coverage::software_prefetches
                                      : Coverage::stores;
  }

  std::vector<std::uint32_t> offsets() const {
    std::vector<std::uint32_t> order(places);
    for (std::size_t i = 0; i < places; ++i) order[i] = static_cast<std::uint32_t>(i * stride);
    std::shuffle(order.begin(), order.end(), std::mt19937_64(1));
    return order;
  }
};

/// An access that must miss may count up to three times: hardware also loads the neighbouring line,
/// and the page tables. A replacement policy other than LRU keeps a part of the lines.
std::vector<Pattern> patterns_for(const Machine& machine, std::uint64_t most_bytes) {
  using namespace standard;
  const auto none = [](std::string_view metric) { return Expectation{metric, 0, 0.05}; };
  const auto each = [](std::string_view metric) { return Expectation{metric, 0.6, 3}; };
  const auto lines = [](Pattern::Kind kind, std::uint64_t bytes, const CacheLevel& cache,
                        std::vector<Expectation> expected) {
    const std::array names{"random loads", "prefetched loads", "random stores"};
    return Pattern{fmt::format("{} in {}", names.at(kind), bytes_text(bytes)), kind,
                   std::max<std::size_t>(1, bytes / cache.line_bytes), cache.line_bytes,
                   std::move(expected)};
  };
  const CacheLevel& first = machine.l1;
  const CacheLevel& last = machine.last_cache();
  std::vector<Pattern> patterns{lines(Pattern::loads, first.bytes / 4, first,
                                      {none(l1d),
                                       none(l2),
                                       none(llc),
                                       none(dtlb),
                                       none(page_walks),
                                       {cycles, 0.5, 50},
                                       {instructions, 1, 30}}),
                                lines(Pattern::loads, 4 * first.bytes, first, {each(l1d)})};
  if (machine.l2.bytes >= 16 * first.bytes) patterns[1].expected.push_back({l2, 0, 0.25});
  for (const auto kind : {Pattern::loads, Pattern::stores, Pattern::prefetched_loads}) {
    patterns.push_back(lines(kind, 8 * machine.l2.bytes, machine.l2, {each(l1d), each(l2)}));
  }
  patterns.push_back(lines(Pattern::loads, 4 * last.bytes, last, {each(llc)}));
  const std::size_t pages = 4 * std::size_t{machine.tlb2.value_or(machine.tlb).entries};
  for (const auto kind : {Pattern::loads, Pattern::stores}) {
    patterns.push_back(
        {fmt::format("random {} in {} pages", kind == Pattern::loads ? "loads" : "stores", pages),
         kind,
         pages,
         machine.tlb_entry_bytes() + first.line_bytes,
         {each(dtlb), each(page_walks)}});
  }
  patterns.push_back({"stores to 1024 new pages",
                      Pattern::first_stores,
                      1024,
                      machine.page_bytes,
                      {{page_faults, 0.95, 1.1}}});
  std::erase_if(patterns, [&](const Pattern& pattern) { return pattern.bytes() > most_bytes; });
  return patterns;
}

// A sanitizer's shadow memory would add its own misses.
[[gnu::no_sanitize("address", "undefined"), gnu::noinline]] void perform(
    Pattern::Kind kind, std::size_t accesses, char* begin, const std::uint32_t* offsets,
    std::size_t places) {
  void* place = begin + offsets[0];
  if (kind == Pattern::loads) {
    while (accesses-- != 0) place = *static_cast<void* volatile*>(place);
    return;
  }
  const bool prefetches = kind == Pattern::prefetched_loads;
  for (std::size_t i = prefetches ? 16 % places : 0; accesses-- != 0;
       i = i + 1 == places ? 0 : i + 1) {
    if (prefetches) {
      __builtin_prefetch(begin + offsets[i], 1);
      place = *static_cast<void* volatile*>(place);
    } else {
      static_cast<volatile char*>(begin)[offsets[i]] = 1;
    }
  }
}

std::vector<Metric> measure(const Pattern& pattern, const CounterPlan& plan) {
  std::vector<Metric> metrics = plan.metrics();
  const auto is_in = [&](unsigned pass) {
    return std::ranges::any_of(pattern.expected, [&](const Expectation& each) {
      return std::ranges::find(metrics, each.metric, &Metric::name)->pass == pass;
    });
  };
  for (unsigned pass = 1; pass <= plan.passes.size(); ++pass) {
    if (!is_in(pass)) continue;
    const std::vector<std::uint32_t> offsets = pattern.offsets();
    const SmallPages memory(pattern.bytes());
    for (std::size_t i = 0; i < offsets.size() && pattern.kind != Pattern::first_stores; ++i) {
      *memory.at(offsets[i]) = memory.at(offsets[(i + 1) % offsets.size()]);
    }
    PassCounters counters(plan, pass, 1);
    counters.prepare(0);
    counters.start(0);
    perform(pattern.kind, pattern.accesses(), reinterpret_cast<char*>(memory.at(0)), offsets.data(),
            offsets.size());
    counters.stop(0);
    counters.close(0);
    counters.add_to(metrics);
  }
  return metrics;
}

std::vector<Metric> modelled(const Pattern& pattern, const Machine& machine) {
  // The cache model never reads through an address, so the memory need not exist.
  constexpr std::uintptr_t base = 1ULL << 40;
  CacheModel caches(machine, std::array{0U});
  caches.add_block(std::bit_cast<const void*>(base),
                   (pattern.bytes() / AddressMap::chunk_bytes + 1) * AddressMap::chunk_bytes, 0);
  std::vector<Access> round;
  for (const std::uint32_t offset : pattern.offsets()) {
    round.push_back(Access::of(base + offset,
                               pattern.needs() == Coverage::stores ? Access::store : Access::load));
  }
  for (std::size_t left = pattern.accesses(); left != 0; left -= std::min(left, round.size())) {
    caches.follow(0, std::span(round).first(std::min(left, round.size())));
  }
  return caches.metrics();
}

/// `prefetches` says whether the source's accesses include the patterns' prefetches.
template <class Count>
std::vector<PatternCheck> check(const std::vector<Pattern>& patterns, bool prefetches,
                                Count count) {
  std::vector<PatternCheck> checks;
  for (const Pattern& pattern : patterns) {
    if (pattern.kind == Pattern::prefetched_loads && !prefetches) continue;
    const std::vector<Metric> metrics = count(pattern);
    for (const auto& [which, least, most] : pattern.expected) {
      const Metric& metric = *std::ranges::find(metrics, which, &Metric::name);
      if (!metric.counted()) continue;
      const double found =
          static_cast<double>(metric.total()) / static_cast<double>(pattern.accesses());
      const bool may_omit = metric.coverage.omits(pattern.needs());
      checks.push_back(
          {pattern.name, which, found, may_omit ? 0 : least, most, may_omit && found < least});
    }
  }
  return checks;
}

}  // namespace

std::vector<PatternCheck> check_hardware(const CounterPlan& plan, const Machine& host,
                                         std::uint64_t most_bytes) {
  constexpr std::uint64_t largest_offset = UINT32_MAX;
  return check(patterns_for(host, std::min(most_bytes, largest_offset)), true,
               [&](const Pattern& pattern) { return measure(pattern, plan); });
}

std::vector<PatternCheck> check_cache_model(const Machine& machine, std::uint64_t most_bytes) {
  return check(patterns_for(machine, std::min<std::uint64_t>(most_bytes, 1 << 30)), false,
               [&](const Pattern& pattern) { return modelled(pattern, machine); });
}

}  // namespace tw
