#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <span>

#include "twstudy/detail/event.hpp"
#include "twstudy/detail/outbox.hpp"
#include "twstudy/event_id.hpp"
#include "twstudy/random.hpp"
#include "twstudy/streams.hpp"
#include "twstudy/tail.hpp"

namespace tw {

namespace detail {
template <class Message>
class Invocation;
struct ContextAccess;
}  // namespace detail

/// A handler's view of the simulation. It is the same type in every mode.
template <class Message>
class Context {
 public:
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  LpId id() const { return id_; }
  double now() const { return now_; }

  /// The start of one of this LP's random streams. `init` stores it in the LP's state.
  Clcg4 stream(std::uint16_t index = 0) const {
    return {std::uint64_t{index} << 32 | id_, outbox_.rules.seed};
  }

  /// Schedules `message` for LP `to` at now() + delay. A negative or NaN delay or an unknown LP
  /// sends nothing, and ends the run if this event commits.
  [[gnu::always_inline]] EventId send(LpId to, double delay, const Message& message) {
    static_assert(!detail::Tailed<Message>,
                  "send also needs the bytes for the tail, such as message.tail.as<char>(), or "
                  "nullptr for zeros");
    post(to, delay, message, nullptr);
    return last_sent(to, delay);
  }

  /// The same, with the bytes for the message's tail, or null for zeros.
  [[gnu::always_inline]] EventId send(LpId to, double delay, const Message& message,
                                      const void* tail) {
    static_assert(detail::Tailed<Message>, "the Message needs a last member `tw::Tail tail`");
    post(to, delay, message, tail);
    return last_sent(to, delay);
  }

  /// Retracts an event that this LP sent to itself. It does nothing if the event has run or has
  /// been retracted, or if `event` is a default one. Any other event ends the run as a bad send
  /// does.
  void cancel(EventId event) {
    using detail::BadSend;
    if (!event) return;
    if (event.owner_ != id_ + 1) return outbox_.refuse(BadSend::not_own, 0, id_);
    if (!(event.time_ >= now_ && event.time_ < outbox_.rules.end)) return;
    if (outbox_.retractor == nullptr) return outbox_.refuse(BadSend::no_retractor, 0, id_);
    outbox_.retractor->retract({event.time_, id_, event.count_});
  }

 private:
  friend class detail::Invocation<Message>;
  friend struct detail::ContextAccess;

  Context(detail::Outbox& outbox, LpId id, const detail::Key& cause, std::uint64_t sends)
      : outbox_(outbox), now_(cause.time), sends_(sends), id_(id), depth_(cause.depth()) {
    if constexpr (detail::InStream<Message>)
      strand_ = {sends, cause.count, static_cast<LpId>(cause.origin)};
  }

  [[gnu::always_inline]] void post(LpId to, double delay, const Message& message,
                                   [[maybe_unused]] const void* tail) {
    using detail::BadSend;
    std::uint64_t count = sends_++;
    if (!(delay >= 0)) [[unlikely]] {
      return outbox_.refuse(BadSend::delay, delay, to);
    }
    if (to >= outbox_.rules.lps) [[unlikely]] {
      return outbox_.refuse(BadSend::target, delay, to);
    }
    const double time = now_ + delay;
    if (time >= outbox_.rules.end) return;
    std::uint64_t origin = id_;
    if constexpr (detail::InStream<Message>) {
      if (count == strand_.first_send) {
        origin = strand_.starter;
        count = strand_.count;
      }
    }
    if (time == now_) {
      if (delay != 0) [[unlikely]] {
        outbox_.lose(now_, id_, delay);
      }
      if (depth_ >= outbox_.rules.depth_limit) [[unlikely]] {
        return outbox_.refuse(BadSend::depth, delay, to);
      }
      origin |= std::uint64_t{depth_ + 1} << 32;
    }
    if (next_sent_ == std::to_address(outbox_.sent.end())) [[unlikely]] {
      next_sent_ = outbox_.grow();
    }
    auto* event = new (outbox_.events.allocate()) detail::Event<Message>;
    event->key = {time, origin, count};
    event->target = to;
    if constexpr (detail::Tailed<Message>) {
      fill(*new (&event->message) Message(detail::without_tail(message)), tail);
    } else {
      event->message = message;
    }
    *next_sent_++ = event;
  }

  [[gnu::always_inline]] EventId last_sent(LpId to, double delay) const {
    return {now_ + delay, sends_ - 1, id_, to};
  }

  void fill(Message& message, const void* tail) const {
    const std::size_t given = tail != nullptr ? outbox_.rules.tail_bytes : 0;
    detail::TailAccess::set_room(message.tail, outbox_.rules.tail_bytes);
    auto* bytes = message.tail.template as<std::byte>();
    if (given != 0) std::memcpy(bytes, tail, given);
    std::memset(bytes + given, 0, detail::room_after(message) - given);
  }

  detail::Outbox& outbox_;
  double now_;
  std::uint64_t sends_;
  detail::EventHeader** next_sent_ = outbox_.sent.data();
  LpId id_;
  std::uint32_t depth_;

  /// In a stream, an event's first send takes over the sender and the count of its key. So a chain
  /// of first sends, a strand, has one place among ties, and that need not be kept for each event.
  struct Strand {
    std::uint64_t first_send;
    std::uint64_t count;
    LpId starter;
  } strand_;
};

namespace detail {

/// The kernel's side of one call of a handler.
template <class Message>
class Invocation {
 public:
  Invocation(Outbox& outbox, LpId id, const Key& cause, std::uint64_t sends)
      : context(outbox, id, cause, sends) {}

  /// The LP's count of sends, with those that fall after the end time.
  std::uint64_t sends() const { return context.sends_; }
  std::span<EventHeader* const> sent() const {
    return {context.outbox_.sent.data(), context.next_sent_};
  }

  Context<Message> context;
};

}  // namespace detail
}  // namespace tw
