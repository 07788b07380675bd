#pragma once

#include <cstddef>
#include <cstdint>

namespace tw {

/// Takes the loads and stores of a traced module. Nearly all of them hit in a modelled L1 and TLB,
/// and such a hit needs only two new stamps, so it is dealt with here, inside the hook. For one
/// thread.
struct Tracer {
  /// A place in a cache that evicts what was least recently used.
  struct Way {
    static constexpr std::uint64_t empty = ~0ULL;

    std::uint64_t tag = empty;
    std::uint64_t stamp = 0;  // of the last use; above 0 unless the way is empty
  };

  /// Where an access to a line last hit. The model clears it when the line leaves the L1.
  struct alignas(32) Shortcut {
    std::uintptr_t key = Way::empty;  // twice the line, plus one while another processor has it
    Way* line = nullptr;
    Way* page = nullptr;
    std::uint64_t page_tag = 0;  // the shortcut holds only while `page` has this
  };

  /// There is a shortcut for each line in this many bytes.
  static constexpr std::uintptr_t span = 64 << 10;

  Shortcut* shortcuts;
  unsigned line_shift;
  std::uint64_t clock;  // counts the accesses
  void* self;
  void (*access_slowly)(void* self, std::uintptr_t address, std::size_t bytes, bool store);

  [[gnu::always_inline]] Shortcut& shortcut(std::uintptr_t address) const {
    return shortcuts[address % span >> line_shift];
  }

  /// `bytes` must be from 1 to half the span.
  [[gnu::always_inline]] bool hits(std::uintptr_t address, std::size_t bytes, bool store) {
    const Shortcut& known = shortcut(address);
    const std::uintptr_t line = (address + bytes - 1) >> line_shift;
    if ((store ? known.key != 2 * line : known.key / 2 != line) ||
        known.page->tag != known.page_tag) [[unlikely]] {
      return false;
    }
    Way& in_cache = *known.line;
    Way& in_tlb = *known.page;
    in_cache.stamp = in_tlb.stamp = ++clock;
    return true;
  }

  [[gnu::always_inline]] void access(const volatile void* pointer, std::size_t bytes, bool store) {
    const auto address = reinterpret_cast<std::uintptr_t>(pointer);
    if (bytes == 0 || (bytes <= span / 2 && hits(address, bytes, store))) return;
    access_slowly(self, address, bytes, store);
  }
};

}  // namespace tw

/// Only a traced twin has this: the tracer that its hooks use. At first it ignores every access.
extern "C" [[gnu::visibility("default")]] tw::Tracer* twstudy_tracer();
