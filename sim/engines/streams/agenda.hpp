#pragma once

#include <cstdint>

#include "sim/engines/streams/strands.hpp"
#include "sim/kernel/arena.hpp"
#include "sim/kernel/calendar.hpp"
#include "sim/kernel/fifo.hpp"

namespace tw::streams {

/// The pending event of a strand.
template <class Message>
struct Head : Event<Message> {
  StrandId strand;
  LpId from;  // where the strand's event before it ran; nobody for its first
};

/// A PE's pending events. One that falls after the end time never runs, but is parked until its
/// cause is final, since that may have to be rebuilt from it.
template <class Message>
class Agenda {
  using Head = streams::Head<Message>;

 public:
  Agenda(Arena& arena, const Settings& settings, Pool& events, Strands& strands)
      : calendar_(arena.of(Structure::pending_set), settings.prefetch),
        end_(settings.end),
        events_(events),
        strands_(strands),
        parked_(arena) {
    arena.label(calendar_, Structure::pending_set);
  }

  Calendar& calendar() { return calendar_; }
  std::size_t size() const { return calendar_.size() - cancelled_; }

  /// `now` is the time of its cause.
  void add(Head& event, double now) {
    if (event.key.time < end_) [[likely]] {
      return calendar_.push(&event);
    }
    event.key.count = parked_.tail();
    parked_.push() = {now, &event};
  }

  /// The least event, which stays in the calendar. Null if there is none.
  const EventHeader* next() {
    EventHeader* event = nullptr;
    while ((event = calendar_.front()) != nullptr && event->status == Status::cancelled) {
      events_.release(calendar_.take_front());
      --cancelled_;
    }
    return event;
  }

  void cancel(Head& event) {
    if (event.key.time < end_) {
      event.status = Status::cancelled;  // dropped when it comes up
      ++cancelled_;
    } else {
      parked_[event.key.count].event = nullptr;
      events_.release(&event);
    }
  }

  void collect(double gvt) {
    parked_.pop_while([&](const Parked& parked, std::uint64_t) {
      if (parked.event == nullptr) return true;
      if (parked.since >= gvt) return false;
      strands_.free(parked.event->strand);
      events_.release(parked.event);
      return true;
    });
    if (cancelled_ > calendar_.size() / 4 + 256) {
      calendar_.purge(events_);
      cancelled_ = 0;
    }
  }

 private:
  struct Parked {
    double since;
    Head* event;  // null once it is cancelled
  };

  Calendar calendar_;
  double end_;
  Pool& events_;
  Strands& strands_;
  Fifo<Parked> parked_;
  std::size_t cancelled_ = 0;  // still in the calendar
};

}  // namespace tw::streams
