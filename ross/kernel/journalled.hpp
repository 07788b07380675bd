#pragma once

#include <span>
#include <utility>

#include "ross/kernel/model.hpp"
#include "sim/rcc_runtime/word_log.hpp"

namespace tw::ross {

inline void take_back(Rank& rank, const Journal::Entry& entry) {
  switch (entry.size()) {
    case Journal::Entry::freed:
      return;
    case Journal::Entry::allocated:
      return void(rank.release(entry.address()));
    case 8:
      return store_word(entry.address(), entry.old, 8);
    case 4:
      return store_word(entry.address(), entry.old, 4);
    default:
      store_word(entry.address(), entry.old, entry.size());
  }
}

/// Whether undoing the event must write there. The events that it has sent are cancelled instead.
inline bool outlasts_call(Rank& rank, Message& message, const std::byte* address) {
  if (rank.recent_heap.holds(address)) return true;
  const Rank::Stretch own{reinterpret_cast<std::uintptr_t>(message.own()), message.own_bytes()};
  if (own.holds(address)) return true;
  if (rank.recent_gap.holds(address)) return false;
  const Rank::Stretch found = rank.stretch_at(address);
  (found.is_heap ? rank.recent_heap : rank.recent_gap) = found;
  return found.is_heap;
}

/// Runs the forward handler, and then calls `keep` with each entry of its journal that matters. If
/// the handler fails, it takes all of those back instead.
template <class Keep>
void run_journalled(const Model& model, State& state, Message& message, Context<Message>& context,
                    Keep keep) {
  Rank& rank = state.rank();
  Journal& journal = rank.journal;
  journal.stack_top = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  journal.next = journal.begin;
  try {
    model.forward(state, message, context);
  } catch (...) {
    for (const Journal::Entry* next = std::exchange(journal.next, nullptr);
         next-- != journal.begin;) {
      if (outlasts_call(rank, message, next->address())) take_back(rank, *next);
    }
    throw;
  }
  for (const Journal::Entry& entry :
       std::span(journal.begin, std::exchange(journal.next, nullptr))) {
    if (outlasts_call(rank, message, entry.address())) keep(entry);
  }
}

}  // namespace tw::ross
