#pragma once

#include "sim/modes/mode.hpp"

namespace tw {

/// Mode css: copies the state into the record before every event.
template <Model M>
class CopySaving : public RecordOnly<M, Nothing> {
  using Base = RecordOnly<M, Nothing>;
  using State = typename M::State;

 public:
  using typename Base::Lp;
  using typename Base::Record;

  explicit CopySaving(const ModeSetup<M>& setup)
      : Base(setup), bytes_(padded_size<State>(setup.settings.state_bytes)) {}

  void forward(Lp& lp, const typename M::Message& message, typename M::Trail& trail, Record& record,
               Context<typename M::Message>& context) {
    copy_state<State>(record.tail(), &lp.state, bytes_);
    this->model().forward(lp.state, message, trail, context);
  }

  void undo(Lp& lp, Record& record, const Undo<Record>& undo) {
    if (undo.earliest) copy_state<State>(&lp.state, record.tail(), bytes_);
  }

  std::size_t tail_bytes() const { return bytes_; }
  std::uint64_t saved_bytes(std::uint64_t processed) const { return processed * bytes_; }

 private:
  std::size_t bytes_;
};

}  // namespace tw
