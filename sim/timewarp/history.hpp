#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>

#include "sim/core/fifo.hpp"
#include "sim/core/mailbox.hpp"

namespace tw::timewarp {

struct Nothing {};

/// What is kept of one processed event.
template <class Message, class Saved = Nothing>
struct HistoryEntry {
  Event<Message>* event;     // null once the event is undone
  std::uint32_t back;        // the distance to its LP's entry before it
  std::uint32_t sends;       // by how much it raised its LP's count of sends
  std::uint32_t first_anti;  // the low half of the index
  [[no_unique_address]] Saved saved;

  /// The mode's bytes that follow the entry.
  std::byte* payload() { return reinterpret_cast<std::byte*>(this + 1); }
};

/// A PE's processed events in the order it ran them, linked backwards for each LP. Fossil
/// collection takes from the head, and so never visits an idle LP.
template <class Entry>
class History {
 public:
  History(std::pmr::memory_resource& memory, std::size_t payload_bytes)
      : entries_(memory, payload_bytes), antis_(memory) {}

  /// Entries, with the undone ones that have not reached the head yet.
  std::size_t size() const { return entries_.size(); }
  bool empty() const { return size() == 0; }
  std::size_t entry_bytes() const { return entries_.item_bytes(); }
  std::size_t bytes() const { return size() * entry_bytes() + antis_.size() * sizeof(AntiMessage); }
  std::uint64_t antis_kept() const { return antis_.end() - Fifo<AntiMessage>::first_index; }

  std::uint64_t oldest() const { return entries_.head(); }
  std::uint64_t end() const { return entries_.end(); }

  /// False once fossil collection has taken the entry at `index`.
  bool holds(std::uint64_t index) const { return index >= entries_.head(); }
  Entry& operator[](std::uint64_t index) const { return entries_[index]; }

  /// Adds an entry to the chain that ends at `last`, and moves `last` to it.
  Entry& append(std::uint64_t& last) {
    const std::uint64_t index = entries_.end();
    Entry& entry = entries_.push();
    entry.back = static_cast<std::uint32_t>(std::min<std::uint64_t>(index - last, UINT32_MAX));
    entry.first_anti = static_cast<std::uint32_t>(antis_.end());
    last = index;
    return entry;
  }

  /// Notes a send of the newest entry.
  void add(AntiMessage anti) { antis_.push() = anti; }

  template <class Visit>
  void for_each_anti(std::uint64_t index, Visit visit) const {
    const std::uint64_t stop = first_anti(index + 1);
    for (std::uint64_t i = first_anti(index); i != stop; ++i) visit(antis_[i]);
  }

  /// Drops entries from the head until one comes after `gvt`, and calls `visit(entry, index)` for
  /// each, undone ones too.
  template <class Visit>
  void collect_fossils(const Key gvt, Visit visit) {
    entries_.pop_while([&](Entry& entry, std::uint64_t index) {
      const EventHeader* const event = entry.event;
      // The test of the time alone is quicker, and nearly always enough.
      if (event != nullptr && event->key.time >= gvt.time && gvt < event->key) return false;
      visit(entry, index);
      return true;
    });
    antis_.pop_until(first_anti(entries_.head()));
  }

 private:
  std::uint64_t first_anti(std::uint64_t index) const {
    if (index == entries_.end()) return antis_.end();
    const auto head = static_cast<std::uint32_t>(antis_.head());
    return antis_.head() + (entries_[index].first_anti - head);
  }

  Fifo<Entry, true> entries_;
  Fifo<AntiMessage> antis_;
};

}  // namespace tw::timewarp
