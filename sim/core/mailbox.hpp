// Mail between PEs. Events travel by value, so each PE's events stay in its own memory.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <cstring>
#include <memory_resource>
#include <new>
#include <span>
#include <vector>

#include "sim/core/batch_store.hpp"
#include "sim/core/inbox.hpp"
#include "sim/core/simulation.hpp"
#include "sim/core/sizes.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// What a sender keeps of a sent event, in order to cancel it with no search: its address if it is
/// on this PE, else the PE and the event's number among all that this PE sent away.
class AntiMessage {
 public:
  AntiMessage() = default;
  explicit AntiMessage(EventHeader* local) : bits_(std::bit_cast<std::uint64_t>(local)) {}
  AntiMessage(PeId pe, std::uint64_t number) : bits_((number * max_pes + pe) * 2 + 1) {}

  bool is_local() const { return bits_ % 2 == 0; }
  EventHeader* event() const { return std::bit_cast<EventHeader*>(bits_); }
  PeId pe() const { return static_cast<PeId>(bits_ / 2 % max_pes); }
  std::uint64_t number() const { return bits_ / 2 / max_pes; }

 private:
  std::uint64_t bits_;
};

struct EnvelopeHeader {
  union {
    Key key{};               // an event's, until it is read
    EventHeader* copy;       // and from then on, the receiver's copy of it
    std::uint64_t number;    // an anti-message's, until it is delivered
    EnvelopeHeader* victim;  // and from then on, the envelope that it cancels
  };
  std::uint32_t target = 0;
  bool is_anti = false;
};

/// An event or an anti-message on its way to another PE.
template <class Message>
struct Envelope : EnvelopeHeader {
  [[no_unique_address]] Message message;

  /// The receiver's copy, in `block`.
  Event<Message>* make_event(void* block) const {
    auto* event =
        new (block) Event<Message>{{.target = target, .key = key}, detail::without_tail(message)};
    copy_tail(event->message, message);
    return event;
  }
};

/// Sorts what a PE sends into a message batch for each receiver, and keeps nothing for a pair of
/// PEs but a byte. Mail to a PE arrives in the order it was sent.
template <class Message>
class Mailbox {
  using Envelope = tw::Envelope<Message>;
  using Batch = MessageBatch<Envelope>;

 public:
  using Inbox = tw::Inbox<Envelope>;

  /// `tail_bytes` follow each message.
  Mailbox(std::pmr::memory_resource& memory, std::span<Inbox> inboxes, PeId self,
          const Settings& settings, std::size_t tail_bytes = 0)
      : inboxes_(inboxes),
        self_(self),
        prefetches_(settings.prefetch),
        most_unread_(std::max(256ULL, 2ULL * settings.history_limit) /
                     (1 + (sizeof(Envelope) + tail_bytes) / (16 << 10))),
        tail_items_((tail_bytes + sizeof(Envelope) - 1) / sizeof(Envelope)),
        most_outgoing_(outgoing_for(tail_items_)),
        store_(memory, Batch::bytes_for(most_outgoing_ * (1 + tail_items_))),
        outgoing_(&memory),
        tails_((most_outgoing_ - 1) * tail_bytes, &memory),
        receivers_(&memory),
        receiver_of_(inboxes.size(), no_receiver, &memory) {}

  AntiMessage send(PeId to, const Event<Message>& event) {
    Envelope& envelope = add(to, event.key);
    envelope.key = event.key;
    envelope.target = event.target;
    new (&envelope.message) Message(detail::without_tail(event.message));
    if constexpr (Tailed<Message>) add_tail(to, event.message);
    if (is_full()) deliver();
    return {to, next_number_++};
  }

  /// `cause` is the key of the undone event that had kept it.
  void send(AntiMessage anti, const Key& cause) {
    Envelope& envelope = add(anti.pe(), cause);
    envelope.number = anti.number();
    envelope.is_anti = true;
    if (is_full()) deliver();
  }

  /// Delivers all mail, and returns a floor for the keys of all that was sent since the last call.
  Key publish() {
    if (!outgoing_.empty()) deliver();
    return std::exchange(floor_, Key::never());
  }

  /// Calls `read(envelope)` for all delivered mail. False if there was none.
  template <class Read>
  bool receive(Read read) {
    Batch* const first = inboxes_[self_].take_all(prefetches_);
    for (Batch* batch = first; batch != nullptr; batch = batch->next) {
      Envelope* const end = batch->items() + batch->count;
      for (Envelope* next = batch->items(); next != end; next += items_of(*next)) read(*next);
    }
    return first != nullptr;
  }

  /// The same, for PEs that send anti-messages. `accept(envelope)` returns the PE's own copy of an
  /// event, and `cancel(copy)` is called if its anti-message follows.
  template <class Accept, class Cancel>
  bool receive(Accept accept, Cancel cancel) {
    return receive([&](Envelope& envelope) {
      if (envelope.is_anti) return cancel(envelope.victim->copy);
      envelope.copy = accept(envelope);
    });
  }

  bool has_mail() const { return !inboxes_[self_].is_empty(); }

  /// Call when a round has closed, with how many have.
  void collect(const HistorySpan& history, std::uint64_t rounds) {
    store_.collect(history, rounds);
    unread_ = 0;
  }

  /// Whether so much was sent since then that the PE should wait for its receivers.
  bool congested() const { return unread_ > most_unread_; }

 private:
  static constexpr std::uint8_t no_receiver = 255;

  struct Outgoing {
    Envelope envelope;
    std::uint8_t receiver;
    [[no_unique_address]] std::conditional_t<Tailed<Message>, const std::byte*, std::false_type>
        tail;
  };

  /// A PE that some of the outgoing mail is for.
  struct Receiver {
    PeId pe;
    std::uint32_t count;
    Batch* batch;
  };

  static constexpr std::size_t outgoing_for(std::size_t tail_items) {
    return std::clamp<std::size_t>(4000 / (sizeof(Envelope) * (1 + tail_items)), 1, 254);
  }

  bool is_full() const {
    return outgoing_.size() == (Tailed<Message> ? most_outgoing_ : outgoing_for(0));
  }

  /// In a batch, a tail takes the places of the items after its envelope.
  std::size_t items_of(const Envelope& envelope) const {
    return Tailed<Message> && !envelope.is_anti ? 1 + tail_items_ : 1;
  }

  /// The tail of the last message before a delivery need not wait in a copy.
  void add_tail(PeId to, const Message& message) {
    receivers_[receiver_of_[to]].count += tail_items_;
    const std::size_t bytes = detail::room_after(message);
    const auto*& tail = outgoing_.back().tail = message.tail.template as<std::byte>();
    if (is_full() || bytes == 0) return;
    tail =
        static_cast<std::byte*>(std::memcpy(&tails_[(outgoing_.size() - 1) * bytes], tail, bytes));
  }

  /// The caller fills the envelope in place. To copy one that was just written would stall the CPU.
  Envelope& add(PeId to, const Key& key) {
    if (receiver_of_[to] == no_receiver) {
      receiver_of_[to] = static_cast<std::uint8_t>(receivers_.size());
      receivers_.push_back({to, 0, nullptr});
    }
    ++receivers_[receiver_of_[to]].count;
    if (key < floor_) floor_ = key;
    Outgoing& added = outgoing_.emplace_back();
    added.receiver = receiver_of_[to];
    return added.envelope;
  }

  [[gnu::noinline]] void deliver() {
    for (Receiver& receiver : receivers_) {
      receiver.batch = new (store_.allocate(Batch::bytes_for(receiver.count))) Batch{nullptr, 0};
      if (!prefetches_) continue;
      receiver.batch->claim(receiver.count);
      claim_line(reinterpret_cast<std::uintptr_t>(&inboxes_[receiver.pe]));
    }
    for (const auto& [envelope, receiver, tail] : outgoing_) {
      Batch& batch = *receivers_[receiver].batch;
      auto* sent = new (batch.items() + batch.count) Envelope(detail::without_tail(envelope));
      batch.count += items_of(envelope);
      if (envelope.is_anti) {
        sent->victim = static_cast<Envelope*>(store_.place_of(envelope.number));
      } else {
        if constexpr (Tailed<Message>)
          std::memcpy(sent->message.tail.template as<std::byte>(), tail,
                      detail::room_after(sent->message));
        store_.note_place(sent);
      }
    }
    for (const Receiver& receiver : receivers_) {
      inboxes_[receiver.pe].deliver(*receiver.batch);
      receiver_of_[receiver.pe] = no_receiver;
    }
    unread_ += outgoing_.size();
    outgoing_.clear();
    receivers_.clear();
  }

  std::span<Inbox> inboxes_;
  PeId self_;
  bool prefetches_;
  std::uint64_t most_unread_;  // sending never blocks, so this bounds the mail of one round
  std::uint64_t unread_ = 0;
  std::uint64_t next_number_ = BatchStore::first_number;
  Key floor_ = Key::never();
  std::size_t tail_items_;
  std::size_t most_outgoing_;
  BatchStore store_;
  std::pmr::vector<Outgoing> outgoing_;
  std::pmr::vector<std::byte> tails_;
  std::pmr::vector<Receiver> receivers_;
  std::pmr::vector<std::uint8_t> receiver_of_;  // by PE
};

}  // namespace tw
