#include "counters/model/cache_model.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "base/errors.hpp"

namespace tw {
namespace {

static_assert(Access::piece_bytes == AddressMap::piece_bytes && Access::store == 1);

// Lines of the stack have shortcuts of their own, after the L1's ways.
constexpr unsigned stack_lines = StampedCache::spares;

std::size_t words_for(std::size_t processors) {
  return processors == 1 ? 0 : (processors + 63) / 64;
}

double lines_of(const CacheLevel& cache) { return static_cast<double>(cache.sets() * cache.ways); }

}  // namespace

CacheModel::Processor::Processor(const Machine& machine, unsigned core)
    : random(core),
      node(core / machine.numa.cores_per_node),
      hints(hint_span / machine.l1.line_bytes),
      l1(machine.l1.sets(), machine.l1.ways),
      shortcuts(l1.spare() + stack_lines),
      tlb(machine.tlb.entries / machine.tlb.ways, machine.tlb.ways),
      l2(machine.l2.sets(), machine.l2.ways),
      clock(machine) {
  if (machine.tlb2) tlb2.emplace(machine.tlb2->entries / machine.tlb2->ways, machine.tlb2->ways);
}

CacheModel::CacheModel(const Machine& machine, std::span<const unsigned> cores,
                       PagePlacement placement)
    : machine_(machine),
      placement_(placement),
      l1_shift_(std::countr_zero(machine.l1.line_bytes)),
      l2_shift_(std::countr_zero(machine.l2.line_bytes)),
      last_shift_(std::countr_zero(machine.last_cache().line_bytes)),
      page_shift_(std::countr_zero(machine.tlb_entry_bytes())),
      l3s_(machine.cores() / machine.cores_per_l3 + 1),
      sharer_words_(words_for(cores.size())) {
  processors_.reserve(cores.size());
  for (const unsigned core : cores) {
    Processor& cpu = processors_.emplace_back(machine, core);
    if (std::ranges::count(nodes_, cpu.node) == 0) nodes_.push_back(cpu.node);
    if (!machine.l3) continue;
    std::optional<Outer>& l3 = l3s_[core / machine.cores_per_l3];
    cpu.l3 = l3 ? &*l3 : &l3.emplace(machine.l3->sets(), machine.l3->ways, 1);
  }
  tick_ = std::max(processors_.front().l1.tick(), processors_.front().tlb.tick());
  set_costs();
}

double CacheModel::bytes_needed(const Machine& machine, unsigned processors, double traced_bytes) {
  const double pages = traced_bytes / static_cast<double>(machine.tlb_entry_bytes());
  const double each = 28 * lines_of(machine.l1) + 4 * lines_of(machine.l2) + 4 * pages +
                      2.0 * hint_span / machine.l1.line_bytes + sizeof(Processor);
  const unsigned l3s = std::min(processors, machine.cores() / machine.cores_per_l3 + 1);
  // Labels, sharers and dirt are held twice while their vectors grow.
  const double per_line = 2 * (8.0 * static_cast<double>(words_for(processors)) + 3);
  return processors * each + (machine.l3 ? 4 * lines_of(*machine.l3) * l3s : 0) +
         per_line * traced_bytes / machine.last_cache().line_bytes;
}

void CacheModel::add_block(const void* begin, std::size_t bytes, unsigned first_toucher) {
  addresses_.add_block(reinterpret_cast<std::uintptr_t>(begin), bytes,
                       processors_[first_toucher].node);
  fit_to_addresses();
}

void CacheModel::label(const void* begin, std::size_t bytes, Structure structure) {
  addresses_.label(reinterpret_cast<std::uintptr_t>(begin), bytes, structure);
}

void CacheModel::exempt(std::uintptr_t begin, std::size_t bytes) {
  exempt_begin_ = begin;
  exempt_bytes_ = bytes;
}

void CacheModel::fit_to_addresses() {
  if (machine_.refill != Refill::fixed) addresses_.extend_page_table(page_shift_);
  fitted_size_ = addresses_.size();
  if (fitted_size_ >> l1_shift_ >= no_tag) {
    throw RunError("the cache model follows at most 2^32 lines; make the model smaller");
  }
  sharers_.resize((fitted_size_ >> last_shift_) * sharer_words_);
  users_.resize(fitted_size_ >> region_shift, nobody);
  dirt_.resize(fitted_size_ >> last_shift_);
  for (std::optional<Outer>& l3 : l3s_) {
    if (l3) l3->tags.fit(fitted_size_ >> last_shift_);
  }
  for (Processor& cpu : processors_) cpu.tlb_ways.resize((fitted_size_ >> page_shift_) + 1);
}

void CacheModel::follow(unsigned processor, std::span<const Access> accesses, Ticks work) {
  self_ = processor;
  current_ = &processors_[processor];
  epoch_ = timed_ = 0;
  last_prefetch_ = no_tag;
  const Access* end = accesses.data() + accesses.size();
  for (const Access* next = accesses.data(); (next = follow_hits(next, end)) != end; ++next) {
    follow_slowly(*next);
  }
  work_ = work;
  settle();
  if (++lists_ % processors_.size() == 0) trim_queues();
}

/// Returns the first access that has no shortcut.
[[gnu::always_inline]] inline const Access* CacheModel::follow_hits(const Access* next,
                                                                    const Access* end) {
  // In locals, since the compiler must assume that a stamp could be any member.
  Processor& cpu = *current_;
  const Way* hints = cpu.hints.data();
  Shortcut* shortcuts = cpu.shortcuts.data();
  const Tag* page_tags = cpu.tlb.tags();
  std::uint64_t* page_stamps = cpu.tlb.stamps();
  std::uint64_t* line_stamps = cpu.l1.stamps();
  const unsigned shift = l1_shift_ + Access::address_shift;
  const std::uint64_t line_and_kind = key_of(~0ULL) + Access::kind_mask;
  const std::uint64_t tick = tick_;
  std::uint64_t stamp = cpu.stamp;
  static_assert(hint_span << Access::address_shift == 1ULL << 32);
  for (; next != end; ++next) {
    __builtin_prefetch(
        std::bit_cast<const void*>(reinterpret_cast<std::uintptr_t>(next) + Access::fetch_ahead));
    const std::uint64_t word = next->word;
    const std::uint64_t line = hints[static_cast<std::uint32_t>(word) >> shift];
    Shortcut& known = shortcuts[line];
    const std::uint64_t page = known.page;
    if (known.key - (word & line_and_kind) > 1 || page_tags[page] != known.page_tag) break;
    known.had[word & 1] = true;
    stamp += tick;
    line_stamps[line] = stamp + line;
    page_stamps[page] = stamp + page;
  }
  cpu.stamp = stamp;
  return next;
}

[[gnu::always_inline]] inline void CacheModel::follow_slowly(Access access) {
  const std::uintptr_t real = access.address();
  const Access::Kind kind = access.kind();
  work_ = epoch_ + access.work_in_epoch();
  if (kind > Access::update)
    return kind == Access::prefetch ? follow_prefetch(real) : follow_note(access);
  if (real - exempt_begin_ < exempt_bytes_) [[unlikely]] {
    remember(real, current_->l1.spare() + (real >> l1_shift_) % stack_lines, key_of(real) + 1,
             current_->tlb.spare());
    return;
  }
  touch(real, kind, addresses_.translate(real));
}

void CacheModel::follow_note(Access note) {
  Processor& cpu = *current_;
  const std::uintptr_t number = note.address();
  switch (note.kind()) {
    case Access::range_from:
      cpu.range_from = number;
      return;
    case Access::load_to:
      return follow_range(cpu.range_from, number, Access::load);
    case Access::store_to:
      return follow_range(cpu.range_from, number, Access::store);
    case Access::epoch:
      epoch_ = number << Access::address_shift;
      return;
    case Access::phase:
      return follow_phase(static_cast<Phase>(number));
    default:
      settle();
      return cpu.clock.wait_until(now(number));
  }
}

void CacheModel::follow_phase(Phase phase) {
  const auto part_for = [](Phase of) {
    return of == Phase::undoing   ? TimePart::rollback
           : of == Phase::waiting ? TimePart::waiting
                                  : TimePart::work;
  };
  if (part_for(std::exchange(current_->phase, phase)) == part_for(phase)) return;
  settle();
  current_->clock.count_all_as(part_for(phase));
}

void CacheModel::follow_range(std::uintptr_t first, std::uintptr_t last, Access::Kind kind) {
  if (first - exempt_begin_ < exempt_bytes_) return;
  for (std::uintptr_t real = first; real <= last;) {
    const AddressMap::Place place = addresses_.translate(real);
    touch(real, kind, place);
    real = (real | ((place.in_block ? machine_.l1.line_bytes : AddressMap::piece_bytes) - 1)) + 1;
  }
}

[[gnu::always_inline]] inline void CacheModel::touch(std::uintptr_t real, Access::Kind kind,
                                                     AddressMap::Place place) {
  if (!place.in_block && addresses_.size() != fitted_size_) [[unlikely]] {
    fit_to_addresses();
  }
  Processor& cpu = *current_;
  const bool store = kind != Access::load;
  Miss miss{place.address, work_, no_tag, 0, kind, 0, 0, false, 0, cpu.phase};

  const auto line_tag = static_cast<Tag>(place.address >> l1_shift_);
  Way line = cpu.l1.find(line_tag);
  if (line == cpu.l1.spare()) {
    line = cpu.l1.victim(line_tag);
    const Tag victim = std::exchange(cpu.l1.tags()[line], line_tag);
    miss.dirty_victim = std::exchange(cpu.shortcuts[line].had[1], false) ? victim : no_tag;
    miss.caches = 1;
    __builtin_prefetch(
        &dirt_[(miss.dirty_victim != no_tag ? victim : line_tag) >> (last_shift_ - l1_shift_)]);
    cpu.l1_causes.prefetch(line_tag);
  }
  const auto page_tag = static_cast<Tag>(place.address >> page_shift_);
  Way page = cpu.tlb_ways[page_tag];
  if (cpu.tlb.tags()[page] != page_tag) {
    page = machine_.tlb.is_random ? cpu.tlb.way_of(page_tag, cpu.random_below(machine_.tlb.ways))
                                  : cpu.tlb.victim(page_tag);
    cpu.tlb_ways[page_tag] = page;
    cpu.tlb.tags()[page] = page_tag;
    miss.tlbs = 1;
  }
  const std::uint64_t stamp = cpu.stamp += tick_;
  cpu.l1.stamps()[line] = stamp + line;
  cpu.tlb.stamps()[page] = stamp + page;

  bool shared = false;
  if (may_be_shared(place.address)) [[unlikely]] {
    miss.coherence = cost_of_sharing(place.address, store, miss.caches != 0);
    shared = keep_coherent(place.address, store);
  }
  remember(real, line, place.in_block ? key_of(real) + !shared : Shortcut::none, page).had[store] =
      true;
  add_miss(miss);
}

/// It looks as an access would, and changes nothing.
[[gnu::always_inline]] inline void CacheModel::follow_prefetch(std::uintptr_t real) {
  const Processor& cpu = *current_;
  const std::optional<std::uint64_t> address = addresses_.find_in_blocks(real);
  if (!address) return;
  const auto line = static_cast<Tag>(*address >> l1_shift_);
  if (line == std::exchange(last_prefetch_, line)) return;
  const auto page = static_cast<Tag>(*address >> page_shift_);
  const bool missed = cpu.l1.find(line) == cpu.l1.spare();
  const std::uint32_t coherence =
      may_be_shared(*address) ? cost_of_sharing(*address, true, missed) : 0;
  add_miss({*address, work_, no_tag, coherence, Access::prefetch, missed,
            current_->tlb.tags()[cpu.tlb_ways[page]] != page, false, 0, cpu.phase});
}

[[gnu::always_inline]] inline CacheModel::Shortcut& CacheModel::remember(std::uintptr_t real,
                                                                         Way line,
                                                                         std::uint64_t key,
                                                                         Way page) {
  current_->hints[real % hint_span >> l1_shift_] = line;
  Shortcut& shortcut = current_->shortcuts[line];
  shortcut.key = key;
  shortcut.page_tag = current_->tlb.tags()[page];
  shortcut.page = page;
  return shortcut;
}

/// Unless it needs nothing after all.
[[gnu::always_inline]] inline void CacheModel::add_miss(const Miss& miss) {
  current_->l2.tags.prefetch(static_cast<Tag>(miss.address >> l2_shift_));
  misses_[miss_count_] = miss;
  miss_count_ += (miss.caches | miss.tlbs | miss.coherence) != 0 ? 1 : 0;
  if (miss_count_ == most_misses) settle();
}

Ticks CacheModel::restart_counts() {
  Ticks latest = 0;
  for (const Processor& cpu : processors_) latest = std::max(latest, cpu.clock.now());
  for (Processor& cpu : processors_) {
    cpu.tally = {};
    cpu.clock.wait_until(latest);
    cpu.clock.restart_counts();
  }
  return latest;
}

std::vector<Metric> CacheModel::metrics() const {
  std::vector<Tally> tallies;
  tallies.reserve(processors_.size());
  for (const Processor& cpu : processors_) tallies.push_back(cpu.tally);
  return Tally::metrics(machine_, tallies);
}

}  // namespace tw
