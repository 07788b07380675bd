#include "counters/cache_model.hpp"

#include <algorithm>
#include <bit>

namespace tw {
namespace {

enum Level { in_l1, in_l2, in_tlb };  // in the order of standard_metrics

std::size_t words_for(unsigned processors) { return (processors + 63) / 64; }

}  // namespace

CacheModel::Processor::Processor(const Machine& machine)
    : l1(machine.l1.sets(), machine.l1.ways),
      l2(machine.l2.sets(), machine.l2.ways),
      tlb(1, machine.tlb_entries) {}

CacheModel::CacheModel(const Machine& machine, unsigned processors)
    : machine_(machine),
      l1_shift_(std::countr_zero(machine.l1.line_bytes)),
      l2_shift_(std::countr_zero(machine.l2.line_bytes)),
      page_shift_(std::countr_zero(machine.tlb_entry_bytes)),
      processors_(processors, Processor(machine)),
      current_(processors_.data()),
      sharer_words_(words_for(processors)) {}

double CacheModel::bytes_needed(const Machine& machine, unsigned processors, double traced_bytes) {
  const std::uint64_t tags = machine.l2.sets() * machine.l2.ways * sizeof(LruCache::Way);
  // The sharers are held twice while their vector grows.
  const double sharers = 2 * traced_bytes / machine.l2.line_bytes * 8;
  return static_cast<double>(processors * (tags + sizeof(Processor))) +
         sharers * static_cast<double>(words_for(processors));
}

void CacheModel::access_slowly(std::uintptr_t address, std::size_t bytes, bool store) {
  for (const std::uintptr_t end = address + bytes; address < end;) {
    const AddressMap::Place place = addresses_.translate(address);
    touch(address, place, store);
    address =
        (address | ((place.in_block ? machine_.l1.line_bytes : AddressMap::piece_bytes) - 1)) + 1;
  }
}

void CacheModel::touch(std::uintptr_t real, AddressMap::Place place, bool store) {
  Processor& cpu = *current_;
  const std::uint64_t stamp = ++cpu.accesses;
  const std::uint64_t line = place.address >> l1_shift_;
  const std::uint64_t page = place.address >> page_shift_;

  LruCache::Way* tlb_way = cpu.tlb.use(page, stamp, cpu.misses[in_tlb]);
  const std::uint64_t l1_misses = cpu.misses[in_l1];
  LruCache::Way* way = cpu.l1.use(line, stamp, cpu.misses[in_l1]);
  if (cpu.misses[in_l1] != l1_misses) {
    cpu.l2.use(place.address >> l2_shift_, stamp, cpu.misses[in_l2]);
  }
  const bool alone = keep_coherent(real, place.address, store);
  if (place.in_block) {
    const std::uintptr_t real_line = real >> l1_shift_;
    cpu.shortcuts[real_line % shortcut_count] = {real_line, line, alone ? line : not_writable,
                                                 page,      way,  tlb_way};
  }
}

/// Joins the sharers of the address's L2 line, or for a store becomes the only one.
/// True if no other processor may hold the line.
bool CacheModel::keep_coherent(std::uintptr_t real, std::uint64_t address, bool store) {
  if (processors_.size() == 1) return true;
  const std::uint64_t l2_line = address >> l2_shift_;
  if (sharers_.size() <= l2_line * sharer_words_) {
    sharers_.resize((addresses_.size() >> l2_shift_) * sharer_words_);
  }
  std::uint64_t* sharers = &sharers_[l2_line * sharer_words_];
  const auto self = static_cast<std::size_t>(current_ - processors_.data());
  const std::uint64_t own_bit = 1ULL << self % 64;
  const bool joins = (sharers[self / 64] & own_bit) == 0;
  const int parts_shift = l2_shift_ - l1_shift_;

  sharers[self / 64] &= ~own_bit;
  bool alone = true;
  for (std::size_t word = 0; word < sharer_words_; ++word) {
    alone = alone && (store || sharers[word] == 0);
    if (!store && !joins) continue;
    for (std::uint64_t others = sharers[word]; others != 0; others &= others - 1) {
      Processor& other = processors_[word * 64 + std::countr_zero(others)];
      if (store) other.l2.invalidate(l2_line);
      for (std::uint64_t part = 0; part < 1ULL << parts_shift; ++part) {
        if (store) other.l1.invalidate((l2_line << parts_shift) + part);
        const std::uintptr_t real_line = (real >> l2_shift_ << parts_shift) + part;
        other.shortcuts[real_line % shortcut_count].writable_line = not_writable;
      }
    }
    if (store) sharers[word] = 0;
  }
  sharers[self / 64] |= own_bit;
  return alone;
}

std::uint64_t CacheModel::cycles(unsigned processor) const {
  const Processor& cpu = processors_[processor];
  return cpu.accesses + cpu.misses[in_l1] * machine_.l1_miss_cycles +
         cpu.misses[in_l2] * machine_.l2_miss_cycles +
         cpu.misses[in_tlb] * machine_.tlb_miss_cycles;
}

std::vector<Metric> CacheModel::metrics() const {
  constexpr std::array meanings{"modelled loads and stores that miss the L1 data cache",
                                "modelled loads and stores that miss the L1 and the L2",
                                "modelled loads and stores that miss the TLB"};
  std::vector<Metric> metrics;
  for (std::size_t level = 0; level < standard_metrics.size(); ++level) {
    const std::string name(standard_metrics[level]);
    Metric& metric = metrics.emplace_back(Metric{name, "model:" + name, meanings[level], {}, {}});
    for (const Processor& cpu : processors_) metric.counts.push_back(cpu.misses[level]);
  }
  return metrics;
}

}  // namespace tw
