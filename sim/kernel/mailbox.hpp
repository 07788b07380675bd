// Mail between PEs. Events travel by value, so each PE's events stay in its own memory.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstdint>
#include <memory_resource>
#include <vector>

#include "sim/kernel/arena.hpp"
#include "sim/kernel/history.hpp"
#include "sim/kernel/receipts.hpp"
#include "sim/kernel/ring.hpp"
#include "sim/kernel/types.hpp"

namespace tw {

/// An event, or with the status `cancelled` the cancellation of the event numbered `key.count`.
template <class Message>
struct Packet {
  Event<Message> event;
  double sent_at;
};

/// What PEs share in order to find each other's rings. A ring exists only once it is used, and a
/// receiver looks only at those whose bell has rung.
template <class Message>
struct Post {
  struct alignas(shared_alignment) Doorbell {
    std::array<std::atomic<std::uint64_t>, max_pes / 64> senders{};  // ordering: see Gvt::phase()
  };

  Post(std::pmr::memory_resource& memory, PeId pe_count)
      : pes(pe_count), doorbells(pes, &memory), rings(std::size_t{pes} * pes, &memory) {}

  /// Written once by the sender, before it first rings.
  Ring<Packet<Message>>*& ring(PeId from, PeId to) { return rings[std::size_t{from} * pes + to]; }

  PeId pes;
  std::pmr::vector<Doorbell> doorbells;
  std::pmr::vector<Ring<Packet<Message>>*> rings;
};

/// One PE's end of the post. Mail to a PE arrives in the order it was sent. Sending never blocks:
/// what a full ring cannot take waits in a backlog.
template <class Message>
class Mailbox {
 public:
  Mailbox(Arena& arena, Post<Message>& post, PeId self, std::uint32_t history_limit)
      : arena_(arena),
        post_(post),
        self_(self),
        capacity_(ring_capacity(post.pes, history_limit)),
        outgoing_(post.pes, &arena.of(Structure::channels)),
        incoming_(post.pes, &arena.of(Structure::channels)),
        unpublished_(&arena.of(Structure::channels)),
        backlog_nodes_(arena.of(Structure::channels), sizeof(Waiting)) {}

  /// Sends a copy of `event`, whose cause ran at `now`.
  Ticket send(PeId to, const Event<Message>& event, double now) {
    return {to, post(to, {event, now}, event.key).events++};
  }

  /// `cause` is the key of the undone event that sent it.
  void cancel(Ticket ticket, const Key& cause) {
    Packet<Message> packet{};
    packet.event.key.count = ticket.number();
    packet.event.status = Status::cancelled;
    post(ticket.pe(), packet, cause);
  }

  std::size_t backlog() const { return backlog_; }

  /// Publishes all that the rings can take, and returns a floor for the keys of that mail and of
  /// the backlog.
  Key publish() {
    if (unpublished_.empty()) return Key::never();
    std::erase_if(unpublished_, [&](PeId to) { return flush(to); });
    return backlog_ == 0 ? std::exchange(floor_, Key::never()) : floor_;
  }

  /// Calls `accept(event)`, which returns the PE's own copy, and `cancel(copy)` for all published
  /// mail. False if there was none.
  template <class Accept, class Cancel>
  bool receive(double gvt, Accept accept, Cancel cancel) {
    bool any = false;
    for (PeId word = 0; word * 64 < post_.pes; ++word) {
      std::atomic<std::uint64_t>& bell = post_.doorbells[self_].senders[word];
      if (bell.load() == 0) continue;
      any = true;
      for (std::uint64_t rung = bell.exchange(0); rung != 0; rung &= rung - 1) {
        Incoming& in = incoming(word * 64 + std::countr_zero(rung));
        in.ring->consume([&](const Packet<Message>& packet) {
          if (packet.event.status == Status::cancelled) {
            cancel(in.receipts.withdraw(packet.event.key.count));
          } else {
            in.receipts.add(accept(packet.event), packet.sent_at, gvt);
          }
        });
      }
    }
    return any;
  }

 private:
  using PacketRing = Ring<Packet<Message>>;

  struct Waiting {
    Packet<Message> packet;
    Waiting* next;
  };

  struct Outgoing {
    Outgoing(Arena& arena, std::uint32_t capacity)
        : ring(arena.of(Structure::channels), capacity) {}

    PacketRing ring;
    alignas(shared_alignment) std::uint64_t events = 0;
    Waiting* first = nullptr;
    Waiting* last = nullptr;
    bool listed = false;  // in unpublished_
  };

  struct Incoming {
    Incoming(Arena& arena, PacketRing* from)
        : ring(from), receipts(arena.of(Structure::channels)) {}

    PacketRing* ring;
    Receipts receipts;
  };

  /// A PE's rings share a budget, so their total grows with the PEs and not with their square.
  static std::uint32_t ring_capacity(PeId pes, std::uint32_t history_limit) {
    constexpr std::size_t budget = 256 << 10;
    const std::size_t slots = std::clamp<std::size_t>(budget / pes / sizeof(Waiting), 8, 2048);
    return std::bit_floor(std::min(static_cast<std::uint32_t>(slots), history_limit));
  }

  Outgoing& post(PeId to, const Packet<Message>& packet, const Key& key) {
    if (outgoing_[to] == nullptr) [[unlikely]] {
      outgoing_[to] = arena_.make<Outgoing, Structure::channels>(arena_, capacity_);
      post_.ring(self_, to) = &outgoing_[to]->ring;
    }
    Outgoing& out = *outgoing_[to];
    if (!std::exchange(out.listed, true)) unpublished_.push_back(to);
    if (key < floor_) floor_ = key;
    if (out.first != nullptr || !out.ring.try_push(packet)) [[unlikely]] {
      auto* waiting = new (backlog_nodes_.allocate()) Waiting{packet, nullptr};
      (out.first == nullptr ? out.first : out.last->next) = waiting;
      out.last = waiting;
      ++backlog_;
    }
    return out;
  }

  /// True if nothing for `to` is left waiting.
  bool flush(PeId to) {
    Outgoing& out = *outgoing_[to];
    while (out.first != nullptr && out.ring.try_push(out.first->packet)) {
      backlog_nodes_.release(std::exchange(out.first, out.first->next));
      --backlog_;
    }
    out.ring.publish();
    post_.doorbells[to].senders[self_ / 64].fetch_or(1ULL << self_ % 64);
    out.listed = out.first != nullptr;
    return !out.listed;
  }

  Incoming& incoming(PeId from) {
    if (incoming_[from] == nullptr) [[unlikely]] {
      incoming_[from] = arena_.make<Incoming, Structure::channels>(arena_, post_.ring(from, self_));
    }
    return *incoming_[from];
  }

  Arena& arena_;
  Post<Message>& post_;
  PeId self_;
  std::uint32_t capacity_;
  std::pmr::vector<Arena::Owner<Outgoing>> outgoing_;
  std::pmr::vector<Arena::Owner<Incoming>> incoming_;
  std::pmr::vector<PeId> unpublished_;
  Key floor_ = Key::never();  // of all mail that is not published
  Pool backlog_nodes_;
  std::size_t backlog_ = 0;
};

}  // namespace tw
