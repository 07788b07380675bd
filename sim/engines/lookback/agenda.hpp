#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory_resource>

#include "sim/engines/lookback/windows.hpp"
#include "sim/kernel/calendar.hpp"

namespace tw::lookback {

/// A PE's pending events. No sender keeps an event's address, so an anti-message waits under its
/// key until the event comes up.
template <class M>
class Agenda {
  using Kept = lookback::Kept<M>;

 public:
  Agenda(Arena& arena, const Settings& settings, std::pmr::memory_resource& nodes, Pool& events)
      : calendar_(arena.of(Structure::pending_set), settings.prefetch),
        events_(events),
        antis_(&nodes) {
    arena.label(calendar_, Structure::pending_set);
  }

  Calendar& calendar() { return calendar_; }
  void push(Kept& event) { calendar_.push(&event); }

  /// A withdrawn event may be out of the calendar until its LP has rolled back.
  std::size_t size() const {
    return calendar_.size() - std::min(calendar_.size(), cancelled_ + withdrawn_);
  }

  void note_arrival(Kept& event) { event.arrival = ++arrivals_; }

  /// Of an event that has arrived, and not of one with the same key that arrives later.
  void withdraw(const Key& key) {
    Antis& antis = antis_[key];
    antis = {++arrivals_, antis.count + 1};
    ++withdrawn_;
  }

  /// Of an LP's event to itself.
  void cancel(Kept& event) {
    event.status = Status::cancelled;
    ++cancelled_;
  }

  /// The least event, which stays in the calendar. Null if there is none.
  const EventHeader* next() {
    EventHeader* event = nullptr;
    while ((event = calendar_.front()) != nullptr && cancelled_ + withdrawn_ != 0 &&
           annihilate(*static_cast<Kept*>(event))) {
      events_.release(calendar_.take_front());
    }
    return event;
  }

  /// A cancelled timer may be far off, where a withdrawn event is due within the longest delay.
  void tidy() {
    if (cancelled_ <= calendar_.size() / 4 + 256) return;
    calendar_.purge(events_);
    cancelled_ = 0;
  }

 private:
  struct Antis {
    std::uint64_t arrival = 0;  // of the latest
    std::uint64_t count = 0;
  };

  bool annihilate(const Kept& event) {
    if (event.status == Status::cancelled) {
      --cancelled_;
      return true;
    }
    if (antis_.empty() || event.key < antis_.begin()->first) return false;
    const auto found = antis_.find(event.key);
    if (found == antis_.end() || found->second.arrival < event.arrival) return false;
    if (--found->second.count == 0) antis_.erase(found);
    --withdrawn_;
    return true;
  }

  Calendar calendar_;
  Pool& events_;
  std::pmr::map<Key, Antis> antis_;
  std::uint64_t arrivals_ = 0;
  std::size_t cancelled_ = 0;
  std::size_t withdrawn_ = 0;
};

}  // namespace tw::lookback
