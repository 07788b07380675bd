#pragma once

#include <stdexcept>

#include "sim/modes/mode.hpp"

namespace tw {

/// Mode none: the cost of the Time Warp kernel alone. A lone PE never rolls back.
template <Model M>
class NoSaving : public RecordOnly<M, Nothing> {
  using Base = RecordOnly<M, Nothing>;

 public:
  using Base::Base;
  using typename Base::Lp;
  using typename Base::Record;

  void forward(Lp& lp, const typename M::Message& message, typename M::Trail& trail, Record&,
               Context<typename M::Message>& context) {
    this->model().forward(lp.state, message, trail, context);
  }

  void undo(Lp&, Record&, const Undo<Record>&) {
    throw std::logic_error("mode none cannot roll back");
  }

  std::uint64_t saved_bytes(std::uint64_t) const { return 0; }
};

}  // namespace tw
