#pragma once

#include "sim/core/guard.hpp"
#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Mode rc: keeps the trail, and undoes an event with the model's reverse handler.
template <Reversible M>
class ReverseComputation : public BasicMode<M> {
  using Message = typename M::Message;

 public:
  using Lp = timewarp::Lp<typename M::State>;
  using Entry = HistoryEntry<Message, TrailOf<M>>;

  explicit ReverseComputation(const ModeSetup<M>& setup)
      : BasicMode<M>(setup),
        guard_(setup.memory, setup.settings.guarded, state_bytes(setup.model), setup.states) {}

  void forward(Lp& lp, const Message& message, TrailOf<M>& trail, Entry& entry,
               Context<Message>& context) {
    guard_.run(lp.state,
               [&] { detail::call_forward(this->model(), lp.state, message, trail, context); });
    entry.saved = trail;
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    if (guard_.must_reverse(undo.threw)) {
      detail::call_reverse(this->model(), lp.state, entry.event->message, entry.saved);
    }
  }

  std::uint64_t saved_bytes(std::uint64_t processed) const {
    return processed * (stored_size<TrailOf<M>> + guard_.bytes_per_event());
  }

 private:
  Guard<typename M::State> guard_;
};

}  // namespace tw::timewarp
