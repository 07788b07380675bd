// What CacheModel does with the misses of the L1 and of the first TLB.
#include <algorithm>
#include <bit>

#include "counters/model/cache_model.hpp"

namespace tw {

void CacheModel::set_costs() {
  std::vector<CacheLevel> caches{machine_.l1, machine_.l2};
  if (machine_.l3) caches.push_back(*machine_.l3);
  for (std::size_t depth = 1; depth <= caches.size(); ++depth) {
    const CacheLevel& missed = caches[depth - 1];
    depths_[depth] = {depth == caches.size() ? TimePart::memory
                      : depth == 1           ? TimePart::l2
                                             : TimePart::l3,
                      depths_[depth - 1].latency + ticks_of(missed.miss_cycles),
                      ticks_of(missed.line_cycles), ticks_of(missed.write_back_cycles)};
  }
  remote_latency_ = depths_[caches.size() - 1].latency + ticks_of(machine_.numa.remote_miss_cycles);
  translations_[1] = ticks_of(machine_.tlb.miss_cycles);
  if (machine_.tlb2) translations_[2] = translations_[1] + ticks_of(machine_.tlb2->miss_cycles);
  if (const Ticks service = ticks_of(machine_.memory_line_cycles); service != 0)
    queues_.assign(machine_.numa.nodes, MemoryQueue(service));
}

/// Completes the misses so far, and moves the clock up to the current access.
void CacheModel::settle() {
  const std::span<Miss> misses(misses_.data(), std::exchange(miss_count_, 0));
  for (Miss& miss : misses) {
    if (miss.tlbs != 0) look_in_tlb2(miss);
    if (miss.caches != 0) look_in_l2(miss);
  }
  for (Miss& miss : misses) complete(miss);
  current_->clock.work(work_ - std::exchange(timed_, work_));
}

[[gnu::always_inline]] inline void CacheModel::look_in_tlb2(Miss& miss) {
  Processor& cpu = *current_;
  const auto page = static_cast<Tag>(miss.address >> page_shift_);
  if (miss.kind == Access::prefetch) {
    miss.tlbs += cpu.tlb2 && !cpu.tlb2->holds(page) ? 1 : 0;
  } else {
    if (cpu.tlb2) {
      const TlbLevel& shape = *machine_.tlb2;
      const unsigned victim = shape.is_random ? cpu.random_below(shape.ways) : shape.ways - 1;
      miss.tlbs += cpu.tlb2->use(page, victim).hit ? 0 : 1;
    }
    const Structure structure = addresses_.structure_at(miss.address);
    const Cause cause = cpu.tlb_causes.load(page);
    cpu.tally.add(miss.phase, Tally::tlb, structure, cause);
    cpu.tally.add(miss.phase, Tally::tlb2, structure, cause, miss.tlbs - 1);
  }
  if (machine_.refill != Refill::fixed && miss.tlbs == machine_.tlbs())
    miss.table_misses_l2 = misses_l2(addresses_.table_entry(page), miss);
}

[[gnu::always_inline]] inline void CacheModel::look_in_l2(Miss& miss) {
  Processor& cpu = *current_;
  if (miss.dirty_victim != no_tag) {
    dirt_[miss.dirty_victim >> (last_shift_ - l1_shift_)] |= in_an_l2;
    miss.write_backs += depths_[1].write_back;
  }
  const bool missed = misses_l2(miss.address, miss);
  miss.caches += missed ? 1 : 0;
  if (miss.kind == Access::prefetch) return;
  const Structure structure = addresses_.structure_at(miss.address);
  cpu.tally.add(miss.phase, Tally::l1, structure, cpu.l1_causes.load(miss.address >> l1_shift_));
}

/// These two load the line, unless `miss` is a prefetch, and add any write-back to its costs.
[[gnu::always_inline]] inline bool CacheModel::misses_l2(std::uint64_t address, Miss& miss) {
  Processor& cpu = *current_;
  const auto line = static_cast<Tag>(address >> l2_shift_);
  const auto [hit, victim] = miss.kind == Access::prefetch
                                 ? OrderedCache::Use{cpu.l2.tags.holds(line)}
                                 : cpu.l2.tags.use(line);
  if (hit) return false;
  if (cpu.l3 != nullptr) cpu.l3->tags.prefetch(static_cast<Tag>(address >> last_shift_));
  cpu.l2.causes.prefetch(line);
  if (victim == no_tag) return true;
  if (std::uint8_t& dirt = dirt_[victim >> (last_shift_ - l2_shift_)]; (dirt & in_an_l2) != 0) {
    dirt = in_an_l3;
    miss.write_backs += depths_[2].write_back;
    if (cpu.l3 == nullptr) write_to_memory(std::uint64_t{victim} << l2_shift_);
  }
  return true;
}

[[gnu::always_inline]] inline bool CacheModel::misses_l3(std::uint64_t address, Miss& miss) {
  OrderedCache& tags = current_->l3->tags;
  const auto line = static_cast<Tag>(address >> last_shift_);
  if (miss.kind == Access::prefetch) return !tags.holds(line);
  const auto [hit, victim] = tags.use(line);
  if (victim != no_tag && (dirt_[victim] & in_an_l3) != 0) {
    dirt_[victim] &= ~in_an_l3;
    miss.write_backs += depths_[3].write_back;
    write_to_memory(std::uint64_t{victim} << last_shift_);
  }
  return !hit;
}

[[gnu::always_inline]] inline void CacheModel::time_translation(Miss& miss, Fetch& fetch) {
  fetch.translation = translations_[miss.tlbs];
  fetch.walks = miss.tlbs == machine_.tlbs();
  if (!fetch.walks || machine_.refill == Refill::fixed) return;
  std::size_t depth = miss.table_misses_l2 ? 2 : 1;
  if (depth == 2 && current_->l3 != nullptr)
    depth += misses_l3(addresses_.table_entry(miss.address >> page_shift_), miss) ? 1 : 0;
  fetch.translation += depths_[depth].latency;
}

[[gnu::always_inline]] inline void CacheModel::complete(Miss& miss) {
  Processor& cpu = *current_;
  cpu.clock.work(miss.work - std::exchange(timed_, miss.work));
  const bool counts = miss.kind != Access::prefetch;
  Fetch fetch{static_cast<Tag>(miss.address >> l1_shift_), miss.kind,
              addresses_.structure_at(miss.address)};
  if (miss.tlbs != 0) time_translation(miss, fetch);

  Cause cause{};
  if (miss.caches == 2) {
    if (counts)
      cpu.tally.add(miss.phase, Tally::l2, fetch.structure,
                    cause = cpu.l2.causes.load(miss.address >> l2_shift_));
    if (cpu.l3 != nullptr && misses_l3(miss.address, miss)) {
      miss.caches = 3;
      if (counts)
        cpu.tally.add(miss.phase, Tally::l3, fetch.structure,
                      cause = cpu.l3->causes.load(miss.address >> last_shift_));
    }
  }
  const Depth& depth = depths_[miss.caches];
  fetch.source = depth.source;
  fetch.latency = depth.latency;
  fetch.transfer = depth.transfer;
  fetch.write_backs = miss.write_backs;
  if (depth.source == TimePart::memory) {
    const unsigned node = node_of(miss.address);
    cpu.tally.add(miss.phase, node == cpu.node ? Tally::local : Tally::remote, fetch.structure,
                  cause, counts);
    if (node != cpu.node) fetch.latency = remote_latency_;
    if (!queues_.empty()) fetch.queue = &queues_[node];
  }
  if (miss.coherence != 0) [[unlikely]] {
    fetch.source = TimePart::coherence;
    fetch.latency = miss.coherence;
    fetch.upgrades = miss.caches == 0;
  }

  const bool traps = fetch.walks && machine_.refill == Refill::software;
  if (!counts) return traps ? void() : cpu.clock.prefetch(fetch);  // a prefetch takes no trap
  if (traps) {
    cpu.clock.spend(TimePart::tlb, std::exchange(fetch.translation, 0));
    fetch.walks = false;
  }
  const bool stalled = cpu.clock.demand(fetch);
  cpu.tally.hide(stalled ? 0 : miss.caches, stalled || traps ? 0 : miss.tlbs);
}

void CacheModel::write_to_memory(std::uint64_t address) {
  if (!queues_.empty()) queues_[node_of(address)].book(current_->clock.now());
}

unsigned CacheModel::node_of(std::uint64_t address) const {
  switch (placement_) {
    case PagePlacement::one_node:
      return nodes_.front();
    case PagePlacement::interleaved:
      return nodes_[(address >> std::countr_zero(machine_.page_bytes)) % nodes_.size()];
    default:
      return addresses_.node_at(address);
  }
}

void CacheModel::trim_queues() {
  if (queues_.empty()) return;
  Ticks earliest = UINT64_MAX;
  for (const Processor& cpu : processors_) earliest = std::min(earliest, cpu.clock.now());
  for (const unsigned node : nodes_) queues_[node].forget_before(earliest);
}

}  // namespace tw
