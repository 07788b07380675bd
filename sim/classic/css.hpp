#pragma once

#include "sim/timewarp/mode.hpp"

namespace tw::classic {

/// Mode css, with the copy in the event's buffer or in its history entry, as `state_in` says.
template <Model M>
class CopySaving : public timewarp::BasicMode<M> {
  using State = typename M::State;

 public:
  using Lp = timewarp::Lp<State>;
  using Entry = timewarp::HistoryEntry<typename M::Message>;

  static std::size_t room_bytes(const Settings& settings) {
    const bool in_event = settings.classic->state_in == Switches::StateIn::event;
    return in_event ? padded_size<State>(settings.state_bytes) : 0;
  }

  explicit CopySaving(const timewarp::ModeSetup<M>& setup)
      : timewarp::BasicMode<M>(setup),
        bytes_(padded_size<State>(setup.settings.state_bytes)),
        in_event_(room_bytes(setup.settings) != 0) {}

  void forward(Lp& lp, const typename M::Message& message, TrailOf<M>& trail, Entry& entry,
               Context<typename M::Message>& context) {
    this->while_saving([&] { copy_state<State>(copy_for(entry), &lp.state, bytes_); });
    detail::call_forward(this->model(), lp.state, message, trail, context);
  }

  void undo(Lp& lp, Entry& entry, const timewarp::Undo<Entry>& undo) {
    if (undo.earliest) copy_state<State>(&lp.state, copy_for(entry), bytes_);
  }

  std::size_t payload_bytes() const { return in_event_ ? 0 : bytes_; }
  std::uint64_t saved_bytes(std::uint64_t processed) const { return processed * bytes_; }

 private:
  std::byte* copy_for(Entry& entry) const {
    return in_event_ ? reinterpret_cast<std::byte*>(entry.event) + event_bytes(this->model())
                     : entry.payload();
  }

  std::size_t bytes_;
  bool in_event_;
};

}  // namespace tw::classic
