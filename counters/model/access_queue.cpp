#include "counters/model/access_queue.hpp"

#include <algorithm>
#include <system_error>
#include <utility>

#include "base/waiting.hpp"
#include "sim/core/routing.hpp"

namespace tw {

AccessQueue::AccessQueue(CacheModel& caches, Tracer& tracer, const WorkCosts& costs, Helper helper)
    : caches_(caches),
      tracer_(tracer),
      costs_(costs),
      lists_until_(caches.processors()),
      to_start_(std::move(helper)) {}

AccessQueue::~AccessQueue() {
  ending_.store(true, std::memory_order_relaxed);
  if (helper_.joinable()) helper_.join();
}

AccessQueue::Turn::Turn(AccessQueue& queue, unsigned processor)
    : queue_(queue), before_(queue.tracer_) {
  if (queue.to_start_) queue.start_helper();
  queue.processor_ = processor;
  queue.in_turn_ = true;
  queue.turn_work_ = 0;
  queue.tracer_.costs = queue.costs_;
  queue.tracer_.path = 0;
  queue.tracer_.phase = Phase::pending;
  queue.tracer_.self = &queue;
  queue.tracer_.make_room = [](void* self) {
    const Unrouted unrouted;
    static_cast<AccessQueue*>(self)->close_list();
  };
  queue.open_list();
}

AccessQueue::Turn::~Turn() {
  queue_.tracer_.enter(Phase::pending);  // as the processor's next turn will assume
  queue_.close_list();
  queue_.in_turn_ = false;
  queue_.tracer_ = before_;
}

CacheModel& AccessQueue::settled() {
  if (in_turn_) close_list();
  wait_until_followed(next_);
  if (error_) std::rethrow_exception(error_);
  return caches_;
}

Ticks AccessQueue::time_of(unsigned processor) {
  wait_until_followed(lists_until_[processor]);
  return (failed_.load(std::memory_order_relaxed) ? settled() : caches_).now(processor);
}

/// Not before there is work, since it spins.
void AccessQueue::start_helper() try {
  helper_ = std::thread(std::exchange(to_start_, {}), [this] { help(); });
} catch (const std::system_error&) {
  // The process may have no more threads, and needs none.
}

void AccessQueue::open_list() {
  const std::size_t size = std::min<std::size_t>(longest_list, room - begin_ % room);
  while (in_use_ != next_ &&
         (list(in_use_).begin + room < begin_ + size || in_use_ + lists_.size() == next_)) {
    wait_until_followed(++in_use_);
  }
  tracer_.next = &accesses_[begin_ % room];
  tracer_.end = tracer_.next + size;
  tracer_.epoch = tracer_.in_epoch = 0;
}

void AccessQueue::close_list() {
  const auto size = static_cast<std::size_t>(tracer_.next - &accesses_[begin_ % room]);
  list(next_) = {begin_, size, tracer_.work(), processor_};
  begin_ += size;
  turn_work_ += tracer_.work();
  lists_until_[processor_] = ++next_;
  handed_over_.store(next_, std::memory_order_release);
  if (!helper_.joinable()) follow_waiting();
  open_list();
}

void AccessQueue::follow(const List& list) {
  try {
    if (!error_)
      caches_.follow(list.processor, {&accesses_[list.begin % room], list.size}, list.work);
  } catch (...) {
    error_ = std::current_exception();
    failed_.store(true, std::memory_order_relaxed);
  }
}

/// False if no list waits, or the other thread is at work.
bool AccessQueue::follow_waiting() {
  if (followed_.load(std::memory_order_relaxed) >= handed_over_.load(std::memory_order_relaxed) ||
      following_.load(std::memory_order_relaxed) ||
      following_.exchange(true, std::memory_order_acquire)) {
    return false;
  }
  const std::uint64_t end = handed_over_.load(std::memory_order_acquire);
  for (std::uint64_t number = followed_.load(std::memory_order_relaxed); number < end; ++number) {
    follow(list(number));
    followed_.store(number + 1, std::memory_order_release);
  }
  following_.store(false, std::memory_order_release);
  return true;
}

/// If the helper has lost its CPU to another process, this thread does its work.
void AccessQueue::wait_until_followed(std::uint64_t lists) {
  constexpr unsigned patience = 128;
  for (unsigned waits = 0, unattended = 0; followed_.load(std::memory_order_acquire) < lists;) {
    unattended = following_.load(std::memory_order_relaxed) ? 0 : unattended + 1;
    if (unattended < patience || !follow_waiting()) wait_a_little(waits++);
  }
}

void AccessQueue::help() {
  for (unsigned waits = 0; !ending_.load(std::memory_order_relaxed);) {
    if (follow_waiting()) {
      waits = 0;
    } else {
      wait_a_little(waits++);
    }
  }
}

}  // namespace tw
