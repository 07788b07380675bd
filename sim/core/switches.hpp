#pragma once

#include <cstdint>

namespace tw {

/// How the classic kernel is built. Each switch's first choice is what the tuned kernel does, and
/// its default is what GTW does. docs/classic.md describes them.
struct Switches {
  enum class Pool { lifo, fifo } pool = Pool::fifo;
  enum class StateIn { history, event } state_in = StateIn::event;
  enum class Mail { copy, sender, receiver } mail = Mail::sender;
  enum class Fossils { batch, on_the_fly } fossils = Fossils::on_the_fly;
  enum class Optimism { adaptive, memory } optimism = Optimism::memory;
  enum class Pending { compact, linked } pending = Pending::linked;

  // The size of the pool, over all PEs. At most one is set.
  std::uint64_t buffers = 0;
  std::uint64_t pool_bytes = 0;

  static Switches as_tuned() { return {{}, {}, {}, {}, {}, {}}; }
};

}  // namespace tw
