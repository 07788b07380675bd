#include "counters/model/feed.hpp"

#include <system_error>
#include <utility>

#include "sim/drivers/waiting.hpp"

namespace tw {

Feed::Feed(CacheModel& model, Tracer& tracer, const Helper& helper)
    : model_(model), tracer_(tracer) {
  try {
    if (helper) helper_ = std::thread(helper, [this] { help(); });
  } catch (const std::system_error&) {
    // The process may have no more threads, and needs none.
  }
}

Feed::~Feed() {
  ending_.store(true, std::memory_order_relaxed);
  if (helper_.joinable()) helper_.join();
}

Feed::Turn::Turn(Feed& feed, unsigned processor) : feed_(feed), before_(feed.tracer_) {
  feed.processor_ = processor;
  feed.in_turn_ = true;
  feed.tracer_.self = &feed;
  feed.tracer_.make_room = [](void* self) { static_cast<Feed*>(self)->close_list(true); };
  feed.open_list();
}

Feed::Turn::~Turn() {
  feed_.close_list(false);
  feed_.in_turn_ = false;
  feed_.tracer_ = before_;
}

CacheModel& Feed::settled() {
  if (in_turn_) close_list(false);
  wait_until_followed(next_);
  if (error_) std::rethrow_exception(error_);
  return model_;
}

void Feed::open_list() {
  if (next_ >= lists_.size()) wait_until_followed(next_ - lists_.size() + 1);
  tracer_.next = filling().accesses.data();
  tracer_.end = tracer_.next + list_size;
}

/// A list that is not full is waited for next, so an idle helper would only delay it.
void Feed::close_list(bool full) {
  List& list = filling();
  list.processor = processor_;
  list.size = tracer_.next - list.accesses.data();
  if (helper_.joinable() && (full || followed_.load(std::memory_order_acquire) != next_)) {
    handed_over_.store(++next_, std::memory_order_release);
  } else {
    follow(list);
  }
  open_list();
}

void Feed::follow(const List& list) {
  try {
    if (!error_) model_.follow(list.processor, std::span(list.accesses).first(list.size));
  } catch (...) {
    error_ = std::current_exception();
  }
}

/// False if no list waits, or the other thread is at work.
bool Feed::follow_waiting() {
  if (followed_.load(std::memory_order_relaxed) >= handed_over_.load(std::memory_order_relaxed) ||
      following_.load(std::memory_order_relaxed) ||
      following_.exchange(true, std::memory_order_acquire)) {
    return false;
  }
  const std::uint64_t end = handed_over_.load(std::memory_order_acquire);
  for (std::uint64_t number = followed_.load(std::memory_order_relaxed); number < end; ++number) {
    follow(lists_[number % lists_.size()]);
    followed_.store(number + 1, std::memory_order_release);
  }
  following_.store(false, std::memory_order_release);
  return true;
}

/// If the helper has lost its CPU to another process, this thread does its work.
void Feed::wait_until_followed(std::uint64_t lists) {
  constexpr unsigned patience = 128;
  for (unsigned waits = 0, unattended = 0; followed_.load(std::memory_order_acquire) < lists;) {
    unattended = following_.load(std::memory_order_relaxed) ? 0 : unattended + 1;
    if (unattended < patience || !follow_waiting()) wait_a_little(waits++);
  }
}

void Feed::help() {
  for (unsigned waits = 0; !ending_.load(std::memory_order_relaxed);) {
    if (follow_waiting()) {
      waits = 0;
    } else {
      wait_a_little(waits++);
    }
  }
}

}  // namespace tw
