#pragma once

#include "sim/modes/logged.hpp"

namespace tw {

/// Mode iss: rcc's code logs the address and the old value of each write to the state. A record
/// marks where its entries end, and so where the next record's begin.
template <Model M>
class IncrementalSaving : public Logged<M, std::uint32_t> {
  using Base = Logged<M, std::uint32_t>;
  using Message = typename M::Message;
  using Code = tw_generated::Iss<M>;

 public:
  using Base::Base;
  using typename Base::Lp;
  using typename Base::Record;

  void forward(Lp& lp, const Message& message, typename M::Trail& trail, Record& record,
               Context<Message>& context) {
    typename Code::Log entries(lp.state, this->log());
    try {
      Code::run(this->model(), lp.state, message, trail, context, entries);
    } catch (...) {
      record.saved = this->log().mark();
      throw;
    }
    record.saved = this->log().mark();
  }

  void undo(Lp& lp, Record& record, const Undo<Record>& undo) {
    WordLog& log = this->log();
    const bool oldest = undo.index == undo.history.oldest();
    const std::uint64_t begin =
        oldest ? log.head() : log.index_of(undo.history[undo.index - 1].saved);
    typename Code::Log(lp.state, log).restore(begin, log.index_of(record.saved));
  }

  void retire(Record& record) { this->log().free_until(record.saved); }

  std::uint64_t saved_bytes(std::uint64_t) const { return this->outside_bytes(); }

  /// Nothing has run yet, so this allows each event a few writes.
  Expected expected() const { return {.per_event = 64}; }
};

}  // namespace tw
