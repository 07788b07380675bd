// What a rank does for its handlers: their memory and their events.
#include <cstring>

#include "base/errors.hpp"
#include "ross/host/hosted_rank.hpp"

namespace tw::ross {

void* HostedRank::allocate_for(Use use, std::size_t bytes, std::size_t alignment) try {
  void* block = nullptr;
  {
    const Unrouted unrouted;
    block = heap_.allocate(use, bytes, alignment);
  }
  if (journal.next != nullptr) journal.add(block, Journal::Entry::allocated);
  return block;
} catch (const std::bad_alloc&) {
  return nullptr;
}

void* HostedRank::allocate(std::size_t bytes) {
  if (void* const block = allocate_for(Use::program, bytes, 16)) return block;
  throw std::bad_alloc();
}

bool HostedRank::release(void* block) {
  if (!recent_heap.holds(block)) {
    const Stretch found = stretch_at(block);
    if (!found.is_heap) return false;
    recent_heap = found;
  }
  if (journal.next != nullptr) {
    journal.add(block, Journal::Entry::freed);
  } else if (!heap_.release(block)) {
    fail("freed a block of memory twice");
  }
  return true;
}

/// A journal cannot take back a change of size, but it can a new block.
void* HostedRank::resize(void* block, std::size_t bytes) {
  if (journal.next == nullptr && bytes != 0 && heap_.resize(block, bytes)) return block;
  void* const moved = bytes != 0 ? allocate_for(Use::program, bytes, 16) : nullptr;
  if (moved != nullptr) std::memcpy(moved, block, std::min(bytes, RankHeap::bytes_of(block)));
  if (moved != nullptr || bytes == 0) release(block);
  return moved;
}

void HostedRank::grow_journal() {
  const Unrouted unrouted;
  const std::size_t full = journal_entries_.size();
  journal_entries_.resize(std::max<std::size_t>(256, 2 * full));
  journal.begin = journal_entries_.data();
  journal.next = journal.begin + full;
  journal.end = journal.begin + journal_entries_.size();
}

void HostedRank::add_draft() {
  const Unrouted unrouted;
  drafts_.push_back(std::make_unique<Draft>());
}

void HostedRank::drop(Draft& draft) {
  const Unrouted unrouted;
  if (!draft.spare)
    draft.spare.reset(new std::max_align_t[message_bytes / sizeof(std::max_align_t) + 1]);
  draft.event = nullptr;
  draft.data = std::memset(draft.spare.get(), 0, message_bytes);
}

void HostedRank::refuse_new(double delay, double priority) {
  if (!(delay >= 0)) fail_with("sent an event with delay {}; a delay must be 0 or more", delay);
  if (!(priority >= 0 && priority <= 1))
    fail_with("gave an event the priority {}; it must be from 0 to 1", priority);
  fail("called tw_event_new; only init, pre_run and a forward handler may");
}

void HostedRank::refuse_send(const Draft& draft) {
  if (draft.is_sent) fail("sent an event twice; call tw_event_new for each send");
  fail_with("sent an event to LP {}, which no rank has", draft.dest_lpid);
}

void HostedRank::define(const Definition& definition) {
  if (definition.message_bytes > 256 << 20) fail("has messages of over 256 MiB; make them smaller");
  const Unrouted unrouted;
  definition_ = definition;
  message_bytes = definition.message_bytes;
  if (!members_.empty()) return;
  members_.reserve(definition.lps.size());
  for (tw_lp* const lp : definition.lps) {
    const std::uint64_t stream = definition.first_hidden + lp->gid * definition.hidden_for_each;
    members_.push_back({lp, detail::lcg::start(stream, seed, definition.hidden_seed)});
  }
}

/// What `final` sends is dropped, as in ROSS.
tw_event* HostedRank::new_first_event(tw_lpid to, double delay, tw_lp* from, double priority) {
  auto& self = static_cast<HostedRank&>(*from->pe);
  const bool has_lp = self.has_run_ || from->id < self.members_.size();
  if (!has_lp || !(delay >= 0 && priority >= 0 && priority <= 1)) self.refuse_new(delay, priority);
  const Unrouted unrouted;
  Draft& draft = self.new_draft();
  static_cast<tw_event&>(draft) = {delay, {delay, priority}, to, from->gid, nullptr};
  const std::uint64_t hidden = self.has_run_ ? 0 : hidden_draw(self.members_[from->id].hidden);
  if (self.has_run_ || delay >= self.definition_.end) {
    self.drop(draft);
    return &draft;
  }
  FirstEvent& event = self.first_events_.add(self.message_bytes);
  event = {&event, to, delay, priority, hidden, event.chunk};
  draft.sender = &self.members_[from->id];
  draft.event = &event;
  draft.data = &event + 1;
  return &draft;
}

void HostedRank::sent(const Draft& draft) {
  if (auto* const first = static_cast<FirstEvent*>(draft.event))
    first->next = std::exchange(draft.sender->first, first);
}

}  // namespace tw::ross
