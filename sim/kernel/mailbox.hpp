// Mail between PEs. Events travel by value, so each PE's events stay in its own memory.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <memory_resource>
#include <new>
#include <vector>

#include "sim/kernel/history.hpp"
#include "sim/kernel/parcel_store.hpp"
#include "sim/kernel/post.hpp"
#include "sim/kernel/types.hpp"

namespace tw {

/// One PE's end of the post. It sorts what the PE sends into a parcel for each receiver, and keeps
/// nothing for a pair of PEs but a byte. Mail to a PE arrives in the order it was sent.
///
/// The receiver overwrites a sent event's `key.count` with the address of its own copy. A
/// cancellation is an event with the status `cancelled`, and there the address of the sent one.
template <class Message>
class Mailbox {
  using Event = tw::Event<Message>;
  using Parcel = tw::Parcel<Event>;

 public:
  Mailbox(std::pmr::memory_resource& memory, Post<Message> post, PeId self,
          const Settings& settings, std::size_t event_bytes = sizeof(Event))
      : post_(post),
        self_(self),
        prefetches_(settings.prefetch),
        most_unread_(std::max(256ULL, 2ULL * settings.history_limit) /
                     (1 + event_bytes / (16 << 10))),
        store_(memory, Parcel::bytes_for(most_letters, event_bytes - sizeof(Event))),
        letters_(&memory),
        piles_(&memory),
        pile_of_(post.size(), no_pile, &memory) {}

  Ticket send(PeId to, const Event& event) {
    write(to, event, event.key);
    return {to, next_number_++};
  }

  /// `cause` is the key of the undone event that sent it.
  void cancel(Ticket ticket, const Key& cause) {
    Event letter{};
    letter.key.count = ticket.number();
    letter.status = Status::cancelled;
    write(ticket.pe(), letter, cause);
  }

  /// Delivers all mail, and returns a floor for the keys of all that was sent since the last call.
  Key publish() {
    if (!letters_.empty()) deliver();
    return std::exchange(floor_, Key::never());
  }

  /// Calls `accept(event)`, which returns the PE's own copy, and `cancel(copy)` for all delivered
  /// mail. False if there was none.
  template <class Accept, class Cancel>
  bool receive(Accept accept, Cancel cancel) {
    Parcel* const first = post_[self_].take_all(prefetches_);
    for (Parcel* parcel = first; parcel != nullptr; parcel = parcel->next) {
      for (Event& letter : std::span(parcel->items(), parcel->count)) {
        if (letter.status == Status::cancelled) {
          cancel(named_by(*named_by(letter)));
        } else {
          name(letter, accept(letter));
        }
      }
    }
    return first != nullptr;
  }

  bool has_mail() const { return !post_[self_].is_empty(); }

  /// Call when a round has closed.
  void collect(const Progress& now) {
    store_.collect(now);
    unread_ = 0;
  }

  /// Whether so much was sent since then that the PE should wait for its receivers.
  bool congested() const { return unread_ > most_unread_; }

 private:
  static constexpr std::size_t most_letters =
      Tailed<Message> ? 1 : std::clamp<std::size_t>(4000 / sizeof(Event), 1, 254);
  static constexpr std::uint8_t no_pile = 255;

  struct Letter {
    Event event;
    std::uint8_t pile;
  };

  /// The letters to one PE.
  struct Pile {
    PeId to;
    std::uint32_t count;
    Parcel* parcel;
  };

  static void name(EventHeader& letter, void* event) {
    letter.key.count = std::bit_cast<std::uint64_t>(event);
  }
  static EventHeader* named_by(const EventHeader& letter) {
    return std::bit_cast<EventHeader*>(letter.key.count);
  }

  void write(PeId to, const Event& event, const Key& key) {
    if (pile_of_[to] == no_pile) {
      pile_of_[to] = static_cast<std::uint8_t>(piles_.size());
      piles_.push_back({to, 0, nullptr});
    }
    ++piles_[pile_of_[to]].count;
    letters_.push_back({detail::without_tail(event), pile_of_[to]});
    if (key < floor_) floor_ = key;
    if constexpr (Tailed<Message>) {
      deliver(event.message.tail.template as<std::byte>(), detail::room_after(event.message));
    } else if (letters_.size() == most_letters) {
      deliver();
    }
  }

  /// A letter with a tail travels alone, and its tail follows it.
  [[gnu::noinline]] void deliver(const std::byte* tail = nullptr, std::size_t tail_bytes = 0) {
    for (Pile& pile : piles_) {
      pile.parcel =
          new (store_.allocate(Parcel::bytes_for(pile.count, tail_bytes))) Parcel{nullptr, 0};
      if (!prefetches_) continue;
      pile.parcel->claim(pile.count);
      claim_line(reinterpret_cast<std::uintptr_t>(&post_[pile.to]));
    }
    for (const Letter& letter : letters_) {
      Parcel& parcel = *piles_[letter.pile].parcel;
      auto* sent = new (parcel.items() + parcel.count++) Event(detail::without_tail(letter.event));
      if constexpr (Tailed<Message>) std::memcpy(static_cast<void*>(sent + 1), tail, tail_bytes);
      if (letter.event.status == Status::cancelled) {
        name(*sent, store_.place_of(letter.event.key.count));
      } else {
        store_.note_place(sent);
      }
    }
    for (const Pile& pile : piles_) {
      post_[pile.to].deliver(*pile.parcel);
      pile_of_[pile.to] = no_pile;
    }
    unread_ += letters_.size();
    letters_.clear();
    piles_.clear();
  }

  Post<Message> post_;
  PeId self_;
  bool prefetches_;
  std::uint64_t most_unread_;
  std::uint64_t unread_ = 0;
  std::uint64_t next_number_ = ParcelStore::first_number;
  Key floor_ = Key::never();
  ParcelStore store_;
  std::pmr::vector<Letter> letters_;
  std::pmr::vector<Pile> piles_;
  std::pmr::vector<std::uint8_t> pile_of_;  // by PE
};

}  // namespace tw
