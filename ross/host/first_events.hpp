#pragma once

#include <list>
#include <new>
#include <span>

#include "ross/link/launch.hpp"
#include "sim/core/arena.hpp"
#include "sim/core/types.hpp"

namespace tw::ross {

/// The memory of a rank's FirstEvents. It goes back to the system as the kernel takes them, so the
/// two never have them all at once.
class FirstEvents {
 public:
  FirstEvents() = default;
  FirstEvents(const FirstEvents&) = delete;
  FirstEvents& operator=(const FirstEvents&) = delete;
  ~FirstEvents() {
    for (const Chunk& chunk : chunks_) {
      if (chunk.events != 0) machine_.unmap(chunk.memory);
    }
  }

  /// Its message is zeros.
  FirstEvent& add(std::size_t message_bytes) {
    const std::size_t bytes = sizeof(FirstEvent) + round_up(message_bytes, 16);
    if (unused_.size() < bytes)
      unused_ =
          chunks_.emplace_back(Chunk{machine_.map(std::max<std::size_t>(bytes, 256 << 10))}).memory;
    ++chunks_.back().events;
    auto* const event = new (std::exchange(unused_, unused_.subspan(bytes)).data()) FirstEvent{};
    event->chunk = &chunks_.back();
    return *event;
  }

  /// No more may be added after this.
  void let_go(const FirstEvent& event) {
    Chunk& chunk = *static_cast<Chunk*>(event.chunk);
    if (--chunk.events == 0) machine_.unmap(chunk.memory);
  }

 private:
  struct Chunk {
    std::span<std::byte> memory;
    std::size_t events = 0;
  };

  MachineMemory machine_{Settings{}};
  std::list<Chunk> chunks_;
  std::span<std::byte> unused_;
};

}  // namespace tw::ross
