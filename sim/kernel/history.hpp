#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <memory_resource>

#include "sim/kernel/fifo.hpp"
#include "sim/kernel/types.hpp"
#include "sim/simulation.hpp"

namespace tw {

/// What direct cancellation keeps of a sent event: its address if it is on this PE, else the PE
/// and the event's number among all that this PE sent away.
class Ticket {
 public:
  Ticket() = default;
  explicit Ticket(EventHeader* local) : bits_(std::bit_cast<std::uint64_t>(local)) {}
  Ticket(PeId pe, std::uint64_t number) : bits_((number * max_pes + pe) * 2 + 1) {}

  bool is_local() const { return bits_ % 2 == 0; }
  EventHeader* event() const { return std::bit_cast<EventHeader*>(bits_); }
  PeId pe() const { return static_cast<PeId>(bits_ / 2 % max_pes); }
  std::uint64_t number() const { return bits_ / 2 / max_pes; }

 private:
  std::uint64_t bits_;
};

/// What is kept of one processed event.
template <class Message, class Saved>
struct Record {
  Event<Message>* event;       // null once the event is undone
  std::uint32_t back;          // the distance to its LP's record before it
  std::uint32_t sends;         // by how much it raised its LP's count of sends
  std::uint32_t first_ticket;  // the low half of the index
  [[no_unique_address]] Saved saved;

  /// The mode's bytes that follow the record.
  std::byte* tail() { return reinterpret_cast<std::byte*>(this + 1); }
};

/// A PE's processed events in the order it ran them, linked backwards for each LP. Fossil
/// collection takes from the head, and so never visits an idle LP.
template <class R>
class History {
 public:
  History(std::pmr::memory_resource& memory, std::size_t tail_bytes)
      : records_(memory, tail_bytes), tickets_(memory) {}

  /// Records, with the undone ones that have not reached the head yet.
  std::size_t size() const { return records_.size(); }
  bool empty() const { return size() == 0; }
  std::size_t record_bytes() const { return records_.item_bytes(); }
  std::size_t bytes() const { return size() * record_bytes() + tickets_.size() * sizeof(Ticket); }
  std::uint64_t tickets_issued() const { return tickets_.tail() - Fifo<Ticket>::first_index; }

  std::uint64_t oldest() const { return records_.head(); }
  std::uint64_t end() const { return records_.tail(); }

  /// False once fossil collection has taken the record at `index`.
  bool holds(std::uint64_t index) const { return index >= records_.head(); }
  R& operator[](std::uint64_t index) const { return records_[index]; }

  /// Adds a record to the chain that ends at `last`, and moves `last` to it.
  R& append(std::uint64_t& last) {
    const std::uint64_t index = records_.tail();
    R& record = records_.push();
    record.back = static_cast<std::uint32_t>(std::min<std::uint64_t>(index - last, UINT32_MAX));
    record.first_ticket = static_cast<std::uint32_t>(tickets_.tail());
    last = index;
    return record;
  }

  /// Notes a send of the newest record.
  void add(Ticket ticket) { tickets_.push() = ticket; }

  template <class Visit>
  void for_each_ticket(std::uint64_t index, Visit visit) const {
    const std::uint64_t stop = first_ticket(index + 1);
    for (std::uint64_t i = first_ticket(index); i != stop; ++i) visit(tickets_[i]);
  }

  /// Drops records from the head until one comes after `gvt`, and calls `visit(record, index)` for
  /// each, undone ones too.
  template <class Visit>
  void collect_fossils(const Key gvt, Visit visit) {
    records_.pop_while([&](R& record, std::uint64_t index) {
      if (record.event != nullptr && gvt < record.event->key) return false;
      visit(record, index);
      return true;
    });
    tickets_.pop_until(first_ticket(records_.head()));
  }

 private:
  std::uint64_t first_ticket(std::uint64_t index) const {
    if (index == records_.tail()) return tickets_.tail();
    const auto head = static_cast<std::uint32_t>(tickets_.head());
    return tickets_.head() + (records_[index].first_ticket - head);
  }

  Fifo<R> records_;
  Fifo<Ticket> tickets_;
};

}  // namespace tw
