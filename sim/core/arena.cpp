#include "sim/core/arena.hpp"

#include <sys/mman.h>

#include <algorithm>

#include "base/errors.hpp"
#include "sim/core/types.hpp"
#include "twstudy/detail/poison.hpp"

namespace tw {
namespace {

constexpr std::size_t small_block = 64 << 10;
constexpr std::size_t doubling_ends = 2 << 20;
constexpr std::size_t smallest_page = 4096;

[[gnu::no_sanitize("address")]] void touch(std::span<std::byte> unused) {
  volatile std::byte* bytes = unused.data();
  for (std::size_t at = 0; at < unused.size(); at += smallest_page) bytes[at] = {};
  if (!unused.empty()) bytes[unused.size() - 1] = {};
}

}  // namespace

std::span<std::byte> MachineMemory::map(std::size_t bytes) {
  const std::size_t unit = std::max(huge_page_bytes_, small_block);
  bytes = round_up(std::max(bytes, unit), unit);
  const auto wanted = static_cast<std::int64_t>(bytes);
  if (left_.fetch_sub(wanted, std::memory_order_relaxed) < wanted) throw OutOfMachineMemory();

  // Map one unit too many, and trim both ends to align the block.
  void* raw =
      mmap(nullptr, bytes + unit, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (raw == MAP_FAILED) throw OutOfMachineMemory();
  const std::size_t lead = -reinterpret_cast<std::uintptr_t>(raw) % unit;
  std::byte* begin = static_cast<std::byte*>(raw) + lead;
  munmap(raw, lead);  // also if that is 0, since the path of a traced run must not depend on it
  munmap(begin + bytes, unit - lead);

  // Said either way, since the system may be set to give huge pages unasked.
  madvise(begin, bytes, huge_page_bytes_ != 0 ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
  if (observer_ != nullptr) observer_->mapped(begin, bytes);
  return {begin, bytes};
}

void MachineMemory::unmap(std::span<std::byte> block) {
  detail::unpoison(block.data(), block.size());
  munmap(block.data(), block.size());
  left_.fetch_add(static_cast<std::int64_t>(block.size()), std::memory_order_relaxed);
}

Arena::Arena(MachineMemory& machine) : machine_(machine) {
  blocks_.reserve(256);  // so that the heap, whose layout varies, stays out of traced runs
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    parts_[i].whole = this;
    parts_[i].structure = static_cast<Structure>(i);
  }
}

Arena::~Arena() {
  for (const auto block : blocks_) machine_.unmap(block);
}

std::span<std::byte> Arena::add_block(std::size_t least_bytes) {
  const std::size_t growth = std::max(std::min(mapped_bytes_, doubling_ends), mapped_bytes_ / 16);
  const auto block = blocks_.emplace_back(machine_.map(std::max(least_bytes, growth)));
  detail::poison(block.data(), block.size());
  mapped_bytes_ += block.size();
  return block;
}

void Arena::touch_ahead(std::size_t bytes) {
  touch({static_cast<std::byte*>(next_), std::min(bytes, room_)});
  if (bytes <= room_) return;
  spare_ = add_block(bytes - room_);
  touch(spare_.first(bytes - room_));
}

void* Arena::do_allocate(std::size_t bytes, std::size_t alignment) {
  if (std::align(alignment, bytes, next_, room_) == nullptr) {
    const auto block = bytes < spare_.size() ? std::exchange(spare_, {}) : add_block(bytes);
    next_ = block.data();
    room_ = block.size();
  }
  used_bytes_ += bytes;
  void* result = next_;
  next_ = static_cast<std::byte*>(next_) + bytes;
  room_ -= bytes;
  detail::unpoison(result, bytes);
  return result;
}

void Arena::do_deallocate(void* block, std::size_t bytes, std::size_t) {
  detail::poison(block, bytes);
}

void* Arena::Part::do_allocate(std::size_t bytes, std::size_t alignment) {
  void* block = whole->do_allocate(bytes, alignment);
  whole->machine_.label(block, bytes, structure);
  return block;
}

void Arena::Part::do_deallocate(void* block, std::size_t bytes, std::size_t alignment) {
  whole->do_deallocate(block, bytes, alignment);
}

}  // namespace tw
