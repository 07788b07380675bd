#pragma once

#include <type_traits>

#include "sim/errors.hpp"
#include "sim/modes/mode.hpp"

namespace tw {

/// Mode rc: keeps the trail, and undoes an event with the model's reverse handler.
template <Reversible M>
class ReverseComputation : public RecordOnly<M, typename M::Trail> {
  using Base = RecordOnly<M, typename M::Trail>;
  using Message = typename M::Message;

 public:
  using typename Base::Lp;
  using typename Base::Record;

  explicit ReverseComputation(const ModeSetup<M>& setup)
      : Base(setup), guarded_(setup.settings.guarded) {}

  void forward(Lp& lp, const Message& message, Record& record, Context<Message>& context) {
    if (guarded_) [[unlikely]] {
      copy_state<typename M::State>(&guard_, &lp.state, sizeof guard_);
    }
    typename M::Trail trail{};
    try {
      this->model().forward(lp.state, message, trail, context);
    } catch (...) {
      if (guarded_) copy_state<typename M::State>(&lp.state, &guard_, sizeof guard_);
      throw;
    }
    record.saved = trail;
  }

  void undo(Lp& lp, Record& record, const Undo<Record>& undo) {
    if (!undo.threw) {
      this->model().reverse(lp.state, record.event->message, record.saved);
    } else if (!guarded_) {
      throw NeedsGuard();
    }
  }

  std::uint64_t saved_bytes(std::uint64_t processed) const {
    const std::size_t trail = std::is_empty_v<typename M::Trail> ? 0 : sizeof(typename M::Trail);
    return processed * (trail + (guarded_ ? sizeof guard_ : 0));
  }

 private:
  bool guarded_;
  typename M::State guard_{};  // the state before the running event
};

}  // namespace tw
