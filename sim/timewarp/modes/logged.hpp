#pragma once

#include <optional>

#include "sim/rcc_runtime/generated.hpp"
#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// The part that is common to modes that keep a log beside the history.
template <Model M>
class Logged : public BasicMode<M> {
  static constexpr bool has_containers = OwnsMemory<typename M::State>;

 public:
  explicit Logged(const ModeSetup<M>& setup)
      : BasicMode<M>(setup), log_(setup.memory, setup.settings.restores), states_(setup.states) {
    if constexpr (has_containers) changes_.emplace(states_.heap(), setup.memory);
  }

  std::uint64_t held_bytes() const { return log_.held_bytes(); }
  std::uint64_t outside_bytes() const { return log_.written_bytes(); }

  /// An event may log any amount, so the mean has to do.
  std::size_t outside_bytes_per_event(std::uint64_t processed) const {
    return outside_bytes() / std::max<std::uint64_t>(1, processed);
  }

  /// Not 0 if an event has copied what it should not need to: the arguments of a function that rcc
  /// could not translate, or a container of a library that is not tested.
  std::uint64_t fallbacks() const { return fallbacks_ + (changes_ ? changes_->fallbacks() : 0); }

 protected:
  /// After each event, whether it returns or throws.
  void count_fallback(const auto& recorder) {
    if (recorder.fell_back()) ++fallbacks_;
  }

  WordLog& log() { return log_; }
  Changes* changes() { return has_containers ? &*changes_ : nullptr; }

  // For the blocks that events allocate and free. They are undone after all else.
  void log_blocks() {
    if constexpr (has_containers) states_.heap().log_event();
  }
  void undo_blocks([[maybe_unused]] std::uint64_t index) {
    if constexpr (has_containers) states_.heap().undo_event(index);
  }
  void retire_blocks() {
    if constexpr (has_containers) states_.heap().retire_event();
  }

 private:
  WordLog log_;
  [[no_unique_address]] StateMemory<typename M::State> states_;
  std::optional<Changes> changes_;
  std::uint64_t fallbacks_ = 0;
};

}  // namespace tw::timewarp
