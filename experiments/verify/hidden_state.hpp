#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "experiments/config/catalog.hpp"
#include "experiments/verify/heap_watch.hpp"

namespace tw {

/// Watches the memory that no handler may change: the module's variables, the model, and what that
/// allocates before the first event.
class HiddenState {
 public:
  explicit HiddenState(const LoadedModel& model);

  /// For the model and its allocations.
  HeapWatch& owned() { return owned_; }

  /// Whether it is worth watching the next call, after so many `events`. A model with much memory
  /// has it watched for fewer events.
  bool affords_watch(std::uint64_t events);

  /// Before a call. A constant may be set up in one, so only the call's second run is watched.
  void note_variables();

  /// Such as "the variable next_id", if one has changed since it was noted. Else empty.
  std::string written_variable() const;

  /// The same for the rest, which must never change. So this also finds a write by an event that
  /// was not watched. `model` are the bytes of the model itself.
  std::string written_in_model(Bytes model, std::uint64_t events);

 private:
  /// A copy of a part of the module.
  struct Variables {
    Bytes watched;
    std::vector<std::byte> copy;

    void note();
    const std::byte* changed() const;
  };

  const LoadedModel& model_;
  HeapWatch owned_;
  std::vector<Variables> variables_;
  std::uint64_t watched_bytes_ = 0;
  std::uint64_t unchanged_until_ = 0;  // an event
};

}  // namespace tw
