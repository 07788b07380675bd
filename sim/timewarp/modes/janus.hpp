#pragma once

#include <utility>

#include "sim/core/guard.hpp"
#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

template <class M>
concept HasJanus = Model<M> &&
    requires(const M& model, typename M::State& state, typename M::Message& message,
             TrailOf<M>& trail, Context<typename M::Message>& lp) {
  model.forward_janus(state, message, trail, lp);
  model.reverse_janus(state, message, std::as_const(trail));
};

/// Mode janus: like rc, with handlers that call and uncall Janus procedures. Those work in place,
/// so they may change the message if they change it back.
template <HasJanus M>
class JanusReversal : public BasicMode<M> {
  using Message = typename M::Message;

 public:
  using Lp = timewarp::Lp<typename M::State>;
  using Entry = HistoryEntry<Message, TrailOf<M>>;

  explicit JanusReversal(const ModeSetup<M>& setup)
      : BasicMode<M>(setup),
        state_guard_(setup.memory, setup.settings.guarded, state_bytes(setup.model), setup.states),
        message_guard_(setup.memory, setup.settings.guarded && !std::is_empty_v<Message>,
                       message_bytes(setup.model)) {}

  void forward(Lp& lp, const Message&, TrailOf<M>& trail, Entry& entry, Context<Message>& context) {
    Message& message = entry.event->message;
    state_guard_.run(lp.state, [&] {
      message_guard_.run(message,
                         [&] { this->model().forward_janus(lp.state, message, trail, context); });
    });
    entry.saved = trail;
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    if (state_guard_.must_reverse(undo.threw)) {
      this->model().reverse_janus(lp.state, entry.event->message, entry.saved);
    }
  }

  std::uint64_t saved_bytes(std::uint64_t processed) const {
    return processed * (stored_size<TrailOf<M>> + state_guard_.bytes_per_event() +
                        message_guard_.bytes_per_event());
  }

 private:
  Guard<typename M::State> state_guard_;
  Guard<Message> message_guard_;
};

}  // namespace tw::timewarp
