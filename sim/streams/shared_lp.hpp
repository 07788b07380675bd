#pragma once

#include <cstdint>

#include "sim/core/spin_lock.hpp"
#include "sim/streams/entries.hpp"

namespace tw::streams {

/// An LP on which any PE may run an event.
template <class State>
struct SharedLp {
  SpinLock lock;  // guards all of the LP, and all that its entries lead to
  Link last = 0;
  double last_time = -1;
  std::uint64_t sends = 0;

  /// The key of a straggler, or of an entry that is to be undone, which waits for all later entries
  /// to go. No later event may run here meanwhile, or it could wait for ever. The least waiter sets
  /// it, and clears it before its key changes.
  const Key* barrier = nullptr;

  State state{};
};

}  // namespace tw::streams
