#pragma once

#include <stdexcept>

#include "sim/timewarp/mode.hpp"

namespace tw::timewarp {

/// Mode none: the cost of the Time Warp kernel alone. A lone PE never rolls back.
template <Model M>
class NoSaving : public BasicMode<M> {
 public:
  using BasicMode<M>::BasicMode;
  using Lp = timewarp::Lp<typename M::State>;
  using Entry = HistoryEntry<typename M::Message>;

  static constexpr bool cannot_undo = true;

  void forward(Lp& lp, const typename M::Message& message, TrailOf<M>& trail, Entry&,
               Context<typename M::Message>& context) {
    detail::call_forward(this->model(), lp.state, message, trail, context);
  }

  void undo(Lp&, Entry&, const Undo<Entry>&) {
    throw std::logic_error("mode none cannot roll back");
  }

  std::uint64_t saved_bytes(std::uint64_t) const { return 0; }
};

}  // namespace tw::timewarp
