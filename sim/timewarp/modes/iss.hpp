#pragma once

#include "sim/timewarp/modes/logged.hpp"

namespace tw::timewarp {

/// Mode iss: rcc's code logs the address and the old value of each write to the state. A history
/// entry marks where its writes end in the log, and so where the next one's begin.
template <Generated M>
class IncrementalSaving : public Logged<M> {
  using Message = typename M::Message;
  using Code = tw_generated::Iss<M>;

 public:
  using Logged<M>::Logged;
  using Lp = timewarp::Lp<typename M::State>;
  using Entry = HistoryEntry<Message, std::uint32_t>;

  void forward(Lp& lp, const Message& message, TrailOf<M>& trail, Entry& entry,
               Context<Message>& context) {
    this->log_blocks();
    typename Code::Log writes(lp.state, this->log(), this->changes());
    try {
      Code::run(this->model(), lp.state, message, trail, context, writes);
    } catch (...) {
      if constexpr (OwnsMemory<typename M::State>) writes.settle();
      this->count_fallback(writes);
      entry.saved = this->log().mark();
      throw;
    }
    this->count_fallback(writes);
    entry.saved = this->log().mark();
  }

  void undo(Lp& lp, Entry& entry, const Undo<Entry>& undo) {
    WordLog& log = this->log();
    const bool oldest = undo.index == undo.history.oldest();
    const std::uint64_t begin =
        oldest ? log.head() : log.index_of(undo.history[undo.index - 1].saved);
    typename Code::Log(lp.state, log).restore(begin, log.index_of(entry.saved));
    this->undo_blocks(undo.index);
  }

  void retire(Entry& entry) {
    this->log().free_until(entry.saved);
    this->retire_blocks();
  }

  std::uint64_t saved_bytes(std::uint64_t) const { return this->outside_bytes(); }

  /// Nothing has run yet, so this allows each event a few writes.
  Expected expected() const { return {.per_event = 64}; }
};

}  // namespace tw::timewarp
