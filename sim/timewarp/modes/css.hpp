#pragma once

#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Mode css: copies the state into the entry before every event.
template <Model M>
class CopySaving : public BasicMode<M> {
  using State = typename M::State;

 public:
  using Lp = timewarp::Lp<State>;
  using Entry = HistoryEntry<typename M::Message>;

  explicit CopySaving(const ModeSetup<M>& setup)
      : BasicMode<M>(setup),
        states_(setup.states),
        bytes_(padded_size<State>(setup.settings.state_bytes)) {}

  void forward(Lp& lp, const typename M::Message& message, TrailOf<M>& trail, Entry& entry,
               Context<typename M::Message>& context) {
    this->while_saving([&] { states_.save(entry.payload(), lp.state, bytes_); });
    detail::call_forward(this->model(), lp.state, message, trail, context);
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    if (undo.earliest) states_.restore(lp.state, entry.payload(), bytes_);
  }

  void retire(Entry& entry) { states_.discard(entry.payload()); }

  std::size_t payload_bytes() const { return states_.room_for_copy(bytes_); }
  std::uint64_t saved_bytes(std::uint64_t processed) const { return processed * payload_bytes(); }

 private:
  [[no_unique_address]] StateMemory<State> states_;
  std::size_t bytes_;
};

}  // namespace tw::timewarp
