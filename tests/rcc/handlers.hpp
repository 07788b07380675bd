#pragma once

#include <cstdint>
#include <string>
#include <typeinfo>
#include <vector>

#include "sim/rcc_runtime/generated.hpp"
#include "tests/rcc/subject.hpp"

namespace subject {

/// One model's handlers, with the model's type taken off.
template <class S>
struct Handlers {
  std::string name;
  std::uint64_t most_bits;
  bool may_fall_back;
  void (*original)(S&, const Message&, Trail&, Lp&);
  void (*logging)(S&, const Message&, Trail&, Lp&, tw::WordLog&, tw::Changes*);
  std::uint64_t (*taping)(S&, const Message&, Trail&, Lp&, tw::WordLog&, tw::Changes*);
  void (*reverse)(S&, const Message&, Lp&, std::uint64_t saved, const tw::WordLog&);
};

template <class M, class S = typename M::State>
Handlers<S> handlers_of() {
  using Rcc = tw_generated::Rcc<M>;
  using Saved = typename Rcc::Tape::Saved;
  constexpr std::uint64_t most = Rcc::Tape::most_bits;
  return {typeid(M).name(), most, requires(typename Rcc::Tape tape){tape.fall_back();
}
, [](S& s, const Message& m, Trail& trail, Lp& lp) { M().forward(s, m, trail, lp); },
    [](S& s, const Message& m, Trail& trail, Lp& lp, tw::WordLog& words, tw::Changes* changes) {
      typename tw_generated::Iss<M>::Log log(s, words, changes);
      tw_generated::Iss<M>::run(M(), s, m, trail, lp, log);
    },
    [](S& s, const Message& m, Trail& trail, Lp& lp, tw::WordLog& words,
       tw::Changes* changes) -> std::uint64_t {
      typename Rcc::Tape tape(s, words, changes);
      Rcc::run(M(), s, m, trail, lp, tape);
      if constexpr (most != 0) {
        // Cutting the tape to its bound tests the bound.
        return most < 64 ? tw::low_bits(tape.finish(), most % 64) : tape.finish();
      }
      return 0;
    },
    [](S& s, const Message& m, Lp& lp, std::uint64_t bits, const tw::WordLog& words) {
      Saved saved{};
      if constexpr (most != 0) saved = static_cast<Saved>(bits);
      typename Rcc::Reader tape(s, saved, words);
      Rcc::undo_run(M(), s, m, lp, tape);
    }
};  // namespace subject
}

template <class... Models>
auto handlers_of_each() {
  return std::vector{handlers_of<Models>()...};
}

/// For models whose states differ.
template <class... Models>
void for_each_of(auto visit) {
  (visit(handlers_of<Models>()), ...);
}

}  // namespace subject
