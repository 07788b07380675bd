#include "counters/patterns.hpp"

#include <fmt/format.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <numeric>
#include <random>

#include "counters/hardware/pass_counters.hpp"
#include "counters/model/cache_model.hpp"
#include "sim/text.hpp"

namespace tw {
namespace {

struct Expectation {
  Standard metric;
  double least;
  double most;
};

/// Loads that follow pointers round a random cycle, which defeats prefetching.
struct Pattern {
  std::string name;
  std::size_t places;
  std::size_t stride;
  std::vector<Expectation> expected;
  bool fresh = false;  // in place of that, one store to each place of untouched memory

  std::size_t bytes() const { return places * stride; }
  std::size_t accesses() const { return fresh ? places : std::max<std::size_t>(places, 500'000); }

  std::vector<std::size_t> offsets() const {
    std::vector<std::size_t> order(places);
    for (std::size_t i = 0; i < places; ++i) order[i] = i * stride;
    std::shuffle(order.begin(), order.end(), std::mt19937_64(1));
    return order;
  }
};

/// A load that must miss may count up to three times: hardware also loads the neighbouring line,
/// and the page tables. A replacement policy other than LRU keeps a part of the lines.
std::vector<Pattern> patterns_for(const Machine& machine) {
  using enum Standard;
  const auto none = [](Standard metric) { return Expectation{metric, 0, 0.05}; };
  const auto each = [](Standard metric) { return Expectation{metric, 0.6, 3}; };
  const auto chase = [](std::uint64_t bytes, unsigned line, std::vector<Expectation> expected) {
    return Pattern{"random loads in " + bytes_text(static_cast<double>(bytes)),
                   std::max<std::size_t>(1, bytes / line), line, std::move(expected)};
  };
  const CacheLevel& first = machine.l1;
  const std::size_t pages = 4 * std::size_t{machine.tlb2.value_or(machine.tlb).entries};
  std::vector<Pattern> patterns{
      chase(first.bytes / 4, first.line_bytes,
            {none(l1d), none(l2), none(llc), none(dtlb), {cycles, 0.5, 50}, {instructions, 1, 30}}),
      chase(4 * first.bytes, first.line_bytes, {each(l1d)}),
      chase(8 * machine.l2.bytes, machine.l2.line_bytes, {each(l2)}),
      {fmt::format("random loads in {} pages", pages),
       pages,
       machine.tlb_entry_bytes() + first.line_bytes,
       {each(dtlb)}},
      {"stores to 1024 new pages", 1024, machine.page_bytes, {{page_faults, 0.95, 1.1}}, true}};
  if (machine.l2.bytes >= 16 * first.bytes) patterns[1].expected.push_back({l2, 0, 0.25});
  // A described machine can be far larger than a small pattern.
  std::erase_if(patterns, [](const Pattern& pattern) { return pattern.bytes() > 1 << 30; });
  return patterns;
}

class SmallPages {
 public:
  explicit SmallPages(std::size_t bytes)
      : bytes_(bytes),
        begin_(mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (begin_ == MAP_FAILED) throw std::bad_alloc();
    madvise(begin_, bytes, MADV_NOHUGEPAGE);
  }
  SmallPages(const SmallPages&) = delete;
  SmallPages& operator=(const SmallPages&) = delete;
  ~SmallPages() { munmap(begin_, bytes_); }

  void** at(std::size_t offset) const {
    return static_cast<void**>(begin_) + offset / sizeof(void*);
  }

 private:
  std::size_t bytes_;
  void* begin_;
};

// A sanitizer's shadow memory would add its own misses.
[[gnu::no_sanitize("address", "undefined"), gnu::noinline]] void follow(void* place,
                                                                        std::size_t loads) {
  while (loads-- != 0) place = *static_cast<void* volatile*>(place);
}

[[gnu::no_sanitize("address", "undefined"), gnu::noinline]] void touch(void* begin,
                                                                       std::size_t bytes,
                                                                       std::size_t stride) {
  for (std::size_t at = 0; at < bytes; at += stride) static_cast<volatile char*>(begin)[at] = 1;
}

std::vector<Metric> measure(const Pattern& pattern, const CounterPlan& plan) {
  std::vector<Metric> metrics = plan.metrics();
  const std::vector<std::size_t> offsets = pattern.offsets();
  for (unsigned pass = 1; pass <= plan.passes.size(); ++pass) {
    const SmallPages memory(pattern.bytes());
    for (std::size_t i = 0; i < offsets.size() && !pattern.fresh; ++i) {
      *memory.at(offsets[i]) = memory.at(offsets[(i + 1) % offsets.size()]);
    }
    PassCounters counters(plan, pass, 1);
    counters.prepare(0);
    counters.start(0);
    pattern.fresh ? touch(memory.at(0), pattern.bytes(), pattern.stride)
                  : follow(memory.at(0), pattern.accesses());
    counters.stop(0);
    counters.add_to(metrics);
  }
  return metrics;
}

std::vector<Metric> model(const Pattern& pattern, const Machine& machine) {
  // The model never reads through an address, so the memory need not exist.
  constexpr std::uintptr_t base = 1ULL << 40;
  CacheModel caches(machine, std::array{0U});
  caches.add_block(std::bit_cast<const void*>(base),
                   (pattern.bytes() / AddressMap::chunk_bytes + 1) * AddressMap::chunk_bytes, 0);
  const std::vector<std::size_t> offsets = pattern.offsets();
  std::vector<Access> accesses(pattern.accesses());
  for (std::size_t i = 0; i < accesses.size(); ++i) {
    accesses[i] = Access::of(base + offsets[i % offsets.size()], sizeof(void*), pattern.fresh);
  }
  caches.follow(0, accesses);
  return caches.metrics();
}

template <class Count>
std::vector<PatternCheck> check(const Machine& machine, Count count) {
  std::vector<PatternCheck> checks;
  for (const Pattern& pattern : patterns_for(machine)) {
    const std::vector<Metric> metrics = count(pattern);
    for (const auto& [which, least, most] : pattern.expected) {
      const Metric& metric = metrics[static_cast<std::size_t>(which)];
      if (!metric.counted()) continue;
      const double found =
          static_cast<double>(metric.total()) / static_cast<double>(pattern.accesses());
      checks.push_back({pattern.name, name_of(which), found, least, most});
    }
  }
  return checks;
}

}  // namespace

std::vector<PatternCheck> check_hardware(const CounterPlan& plan, const Machine& host) {
  return check(host, [&](const Pattern& pattern) { return measure(pattern, plan); });
}

std::vector<PatternCheck> check_model(const Machine& machine) {
  return check(machine, [&](const Pattern& pattern) { return model(pattern, machine); });
}

}  // namespace tw
