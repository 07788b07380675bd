#include "counters/model/cache_model.hpp"

#include <algorithm>
#include <bit>

#include "sim/errors.hpp"

namespace tw {
namespace {

static_assert(Tracer::span == AddressMap::chunk_bytes,
              "renumbering must keep the bits of an address that choose its shortcut");

std::size_t words_for(std::size_t processors) {
  return processors == 1 ? 0 : (processors + 63) / 64;
}

double lines_of(const CacheLevel& cache) { return static_cast<double>(cache.sets() * cache.ways); }

}  // namespace

CacheModel::Processor::Processor(const Machine& machine, unsigned core)
    : node(core / machine.numa.cores_per_node),
      shortcuts(Tracer::span / machine.l1.line_bytes),
      l1(machine.l1.sets(), machine.l1.ways),
      tlb(machine.tlb.entries / machine.tlb.ways, machine.tlb.ways),
      l2(machine.l2.sets(), machine.l2.ways) {
  if (machine.tlb2) tlb2.emplace(machine.tlb2->entries / machine.tlb2->ways, machine.tlb2->ways);
}

CacheModel::CacheModel(const Machine& machine, std::span<const unsigned> cores)
    : machine_(machine),
      l1_shift_(std::countr_zero(machine.l1.line_bytes)),
      l2_shift_(std::countr_zero(machine.l2.line_bytes)),
      last_shift_(std::countr_zero(machine.last_cache().line_bytes)),
      page_shift_(std::countr_zero(machine.tlb_entry_bytes())),
      l3s_(machine.cores() / machine.cores_per_l3 + 1),
      sharer_words_(words_for(cores.size())) {
  processors_.reserve(cores.size());
  for (const unsigned core : cores) {
    Processor& cpu = processors_.emplace_back(machine, core);
    if (!machine.l3) continue;
    std::optional<Outer>& l3 = l3s_[core / machine.cores_per_l3];
    cpu.l3 = l3 ? &*l3 : &l3.emplace(machine.l3->sets(), machine.l3->ways);
  }
}

double CacheModel::bytes_needed(const Machine& machine, unsigned processors, double traced_bytes) {
  const double pages = traced_bytes / static_cast<double>(machine.tlb_entry_bytes());
  const double each = 16 * lines_of(machine.l1) + 4 * lines_of(machine.l2) + 16 * pages +
                      32.0 * Tracer::span / machine.l1.line_bytes + sizeof(Processor);
  const unsigned l3s = std::min(processors, machine.cores() / machine.cores_per_l3 + 1);
  // Labels and sharers are held twice while their vectors grow.
  const double per_line = 2 * (8.0 * static_cast<double>(words_for(processors)) + 2);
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
  fitted_size_ = addresses_.size();
  if (fitted_size_ >> l2_shift_ >= OrderedCache::most_lines) {
    throw RunError("the cache model follows at most 2^32 lines; make the model smaller");
  }
  sharers_.resize((fitted_size_ >> last_shift_) * sharer_words_);
  for (Processor& cpu : processors_) cpu.tlb_ways.resize((fitted_size_ >> page_shift_) + 1);
}

CacheModel::Turn::Turn(CacheModel& model, Tracer& tracer, unsigned processor)
    : model_(model), before_(tracer) {
  model.current_ = &model.processors_[processor];
  model.tracer_ = &tracer;
  tracer = {model.current_->shortcuts.data(), model.l1_shift_, model.clock_, &model,
            [](void* self, std::uintptr_t address, std::size_t bytes, bool store) {
              static_cast<CacheModel*>(self)->access_slowly(address, bytes, store);
            }};
}

CacheModel::Turn::~Turn() {
  const std::uint64_t clock = std::exchange(*model_.tracer_, before_).clock;
  model_.current_->cycles += clock - std::exchange(model_.clock_, clock);
}

[[gnu::flatten]] void CacheModel::access_slowly(std::uintptr_t address, std::size_t bytes,
                                                bool store) {
  if (address - exempt_begin_ < exempt_bytes_) {
    ++tracer_->clock;
    tracer_->shortcut(address) = {2 * (address >> l1_shift_), &exempt_way_, &exempt_way_,
                                  exempt_way_.tag};
    return;
  }
  const std::uintptr_t line_mask = machine_.l1.line_bytes - 1;
  for (const std::uintptr_t end = address + bytes; address < end;) {
    std::uintptr_t done_mask = line_mask;
    if (!tracer_->hits(address, 1, store)) {
      const AddressMap::Place place = addresses_.translate(address);
      if (!place.in_block) [[unlikely]] {
        done_mask = AddressMap::piece_bytes - 1;
        if (addresses_.size() != fitted_size_) fit_to_addresses();
      }
      touch(address, store, place);
    }
    address = (address | done_mask) + 1;
  }
}

void CacheModel::touch(std::uintptr_t real, bool store, AddressMap::Place place) {
  Way& line = find_line(place.address);
  Way& page = find_page(place.address);
  line.stamp = page.stamp = ++tracer_->clock;
  const bool shared = sharer_words_ != 0 && keep_coherent(place.address, store);
  if (!place.in_block) return;
  tracer_->shortcut(real) = {2 * (real >> l1_shift_) + shared, &line, &page, page.tag};
}

CacheModel::Way& CacheModel::find_page(std::uint64_t address) {
  Processor& cpu = *current_;
  const std::uint64_t page = address >> page_shift_;
  Way*& way = cpu.tlb_ways[page];
  if (way != nullptr && way->tag == page) return *way;

  const Structure structure = addresses_.structure_at(address);
  const Cause cause = way == nullptr ? Cause::first_touch : Cause::capacity_or_conflict;
  cpu.tally.add(Tally::tlb, structure, cause);
  cpu.cycles += machine_.tlb.miss_cycles;
  if (cpu.tlb2 && !cpu.tlb2->tags.use(page)) {
    cpu.tally.add(Tally::tlb2, structure, cause);
    cpu.cycles += machine_.tlb2->miss_cycles;
  }
  way = &cpu.tlb.victim(page);
  way->tag = page;
  return *way;
}

CacheModel::Way& CacheModel::find_line(std::uint64_t address) {
  Processor& cpu = *current_;
  const std::uint64_t line = address >> l1_shift_;
  if (cpu.l3 != nullptr) cpu.l3->tags.prefetch(address >> last_shift_);
  if (Way* way = cpu.l1.find(line)) return *way;

  const Structure structure = addresses_.structure_at(address);
  cpu.tally.add(Tally::l1, structure, cpu.l1_causes.load(line));
  cpu.cycles += machine_.l1.miss_cycles;
  Way& way = cpu.l1.victim(line);
  Tracer::Shortcut& stale = tracer_->shortcut(way.tag << l1_shift_);
  stale.key = stale.line == &way ? Way::empty : stale.key;
  way.tag = line;
  if (!cpu.l2.tags.use(address >> l2_shift_)) miss_l2(address, structure);
  return way;
}

void CacheModel::miss_l2(std::uint64_t address, Structure structure) {
  Processor& cpu = *current_;
  Cause cause = cpu.l2.causes.load(address >> l2_shift_);
  cpu.tally.add(Tally::l2, structure, cause);
  if (cpu.l3 != nullptr) {
    cpu.cycles += machine_.l2.miss_cycles;
    if (cpu.l3->tags.use(address >> last_shift_)) return;
    cause = cpu.l3->causes.load(address >> last_shift_);
    cpu.tally.add(Tally::l3, structure, cause);
  }
  const bool local = addresses_.node_at(address) == cpu.node;
  cpu.tally.add(local ? Tally::local : Tally::remote, structure, cause);
  cpu.cycles += local ? machine_.last_cache().miss_cycles : machine_.numa.remote_miss_cycles;
}

/// Joins the sharers of the address's line, or for a store becomes the only one.
/// True if another processor may still hold the line.
bool CacheModel::keep_coherent(std::uint64_t address, bool store) {
  std::uint64_t* sharers = &sharers_[(address >> last_shift_) * sharer_words_];
  const auto self = static_cast<std::size_t>(current_ - processors_.data());
  const std::uint64_t own_bit = 1ULL << self % 64;
  const bool joins = (sharers[self / 64] & own_bit) == 0;

  sharers[self / 64] &= ~own_bit;
  bool shared = false;
  for (std::size_t word = 0; word < sharer_words_; ++word) {
    if (sharers[word] == 0) continue;
    for (std::uint64_t rest = store || joins ? sharers[word] : 0; rest != 0; rest &= rest - 1) {
      tell(processors_[word * 64 + std::countr_zero(rest)], address, store);
    }
    if (store) sharers[word] = 0;
    shared = !store;
  }
  sharers[self / 64] |= own_bit;
  return shared;
}

/// After a load, the other's next store must come back here. After a store, it has lost the line.
[[gnu::noinline]] void CacheModel::tell(Processor& other, std::uint64_t address, bool store) {
  const auto take = [](Outer& cache, std::uint64_t line) {
    if (cache.tags.remove(line)) cache.causes.lose(line);
  };
  if (store && other.l3 != current_->l3) take(*other.l3, address >> last_shift_);
  const std::uint64_t begin = address >> last_shift_ << last_shift_;
  for (std::uint64_t at = begin; at >> last_shift_ == begin >> last_shift_; at += 1U << l1_shift_) {
    if (store && at % machine_.l2.line_bytes == 0) take(other.l2, at >> l2_shift_);
    Way* way = other.l1.find(at >> l1_shift_);
    if (way == nullptr) continue;
    Tracer::Shortcut& shortcut = other.shortcuts[at % Tracer::span >> l1_shift_];
    if (shortcut.line == way) shortcut.key |= store ? Way::empty : 1;
    if (!store) continue;
    *way = {};
    other.l1_causes.lose(at >> l1_shift_);
  }
}

std::vector<Metric> CacheModel::metrics() const {
  std::vector<Tally> tallies;
  tallies.reserve(processors_.size());
  for (const Processor& cpu : processors_) tallies.push_back(cpu.tally);
  return Tally::metrics(machine_, tallies);
}

}  // namespace tw
