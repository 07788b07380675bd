#pragma once

#include <algorithm>
#include <atomic>
#include <memory_resource>
#include <vector>

#include "sim/core/types.hpp"

namespace tw::conservative {

/// For each PE, a time before which it will send no more mail: Chandy, Misra and Bryant's null
/// messages, as one word that all others read. They learn of it sooner than through a round of GVT.
/// But each reads every word, so many PEs do without, and nothing is promised then.
class Promises {
 public:
  Promises(std::pmr::memory_resource& memory, PeId pes)
      : words_(pes <= most_pes ? pes : 0, &memory) {}

  /// Releases the mail that the PE has delivered to the load in least_but().
  void make(PeId self, double time) {
    if (!words_.empty()) words_[self].time.store(time, std::memory_order_release);
  }

  /// The PE's inbox has all mail before this time, from now on.
  double least_but(PeId self) const {
    double least = words_.empty() ? 0 : Key::never().time;
    for (PeId pe = 0; pe < words_.size(); ++pe) {
      if (pe != self) least = std::min(least, words_[pe].time.load(std::memory_order_acquire));
    }
    return least;
  }

 private:
  static constexpr PeId most_pes = 16;

  struct alignas(shared_alignment) Word {
    std::atomic<double> time{0};
  };

  std::pmr::vector<Word> words_;
};

}  // namespace tw::conservative
