#pragma once

#include <algorithm>
#include <cstddef>
#include <random>
#include <set>
#include <vector>

#include "sim/module/probe.hpp"

namespace tw {

/// The pending events of a Probe, with their messages as bytes.
class Agenda {
 public:
  struct Item {
    detail::EventHeader event;
    std::size_t message;  // a place in `messages_`
    double due;           // its time, or later for a straggler

    bool operator<(const Item& other) const {
      return due != other.due ? other.due < due : other.event.key < event.key;
    }
  };

  /// With `has_stragglers`, some events come up late, as they do in Time Warp.
  Agenda(std::size_t message_size, bool has_stragglers)
      : message_size_(message_size), has_stragglers_(has_stragglers) {}

  std::size_t bytes() const { return heap_.size() * (sizeof(Item) + message_size_); }

  /// Valid until the next add().
  Bytes message_of(const Item& item) const {
    return Bytes(messages_).subspan(item.message, message_size_);
  }

  /// `now` is the time of their sender.
  void add(const Sends& sends, double now) {
    retracted_.insert(sends.retracted.begin(), sends.retracted.end());
    for (std::size_t i = 0; i < sends.events.size(); ++i) {
      if (free_.empty()) {
        free_.push_back(messages_.size());
        messages_.resize(messages_.size() + message_size_);
      }
      std::copy_n(sends.messages.data() + i * message_size_, message_size_,
                  messages_.data() + free_.back());
      heap_.push_back({sends.events[i], free_.back(), due(sends.events[i].key.time, now)});
      std::push_heap(heap_.begin(), heap_.end());
      free_.pop_back();
    }
  }

  /// The first event that is not retracted, or null.
  const Item* next() {
    for (; !heap_.empty(); drop_next()) {
      const auto first = detail::Retracted::of(heap_.front().event.key);
      retracted_.erase(retracted_.begin(), retracted_.lower_bound({first.time, 0, 0}));
      if (!retracted_.contains(first)) return &heap_.front();
    }
    return nullptr;
  }

  void drop_next() {
    free_.push_back(heap_.front().message);
    std::pop_heap(heap_.begin(), heap_.end());
    heap_.pop_back();
  }

 private:
  /// One in eight straggles, by up to 8 usual delays.
  double due(double time, double now) {
    usual_delay_ += (time - now - usual_delay_) / 64;
    if (!has_stragglers_ || random_() % 8 != 0) return time;
    return time + usual_delay_ * static_cast<double>(random_() % 64) / 8;
  }

  std::size_t message_size_;
  bool has_stragglers_;
  double usual_delay_ = 0;
  std::vector<Item> heap_;
  std::set<detail::Retracted> retracted_;
  std::vector<std::byte> messages_;
  std::vector<std::size_t> free_;
  std::minstd_rand random_;
};

}  // namespace tw
