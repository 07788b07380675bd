#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <thread>
#include <vector>

#include "counters/model/cache_model.hpp"
#include "sim/module/tracer.hpp"

namespace tw {

/// Takes a tracer's accesses to the cache model, a list at a time. With a helper thread, the cache
/// model follows one list while the traced code fills the next. The counts are the same either way.
class AccessQueue {
 public:
  /// Is given the helper's work, to run it where it chooses.
  using Helper = std::function<void(const std::function<void()>& work)>;

  /// `helper` may be empty.
  AccessQueue(CacheModel& caches, Tracer& tracer, const WorkCosts& costs, Helper helper);
  AccessQueue(const AccessQueue&) = delete;
  AccessQueue& operator=(const AccessQueue&) = delete;
  ~AccessQueue();

  /// While it lives, the tracer's accesses are those of one processor. One may live at a time.
  class Turn {
   public:
    Turn(AccessQueue& queue, unsigned processor);
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

    void note(Access::Kind kind, unsigned number) const { queue_.tracer_.add(number, kind); }

    /// So far. The processor's clock will advance by at least as much.
    Ticks work() const { return queue_.turn_work_ + queue_.tracer_.work(); }

   private:
    AccessQueue& queue_;
    Tracer before_;
  };

  /// The cache model, once it has followed every access so far. Throws what the cache model threw.
  CacheModel& settled();

  /// The time at which the processor's last turn ended. It waits for no later turn of another.
  /// Call it between turns. It too throws what the cache model threw.
  Ticks time_of(unsigned processor);

  /// In all turns that have ended.
  std::uint64_t accesses() const { return begin_; }

 private:
  static constexpr std::size_t longest_list = 4096;
  static constexpr std::size_t room = 8 * longest_list;

  struct alignas(64) List {
    std::uint64_t begin;  // counted from the first access ever
    std::size_t size;
    Ticks work;
    unsigned processor;
  };

  List& list(std::uint64_t number) { return lists_[number % lists_.size()]; }
  void start_helper();
  void open_list();
  void close_list();
  void follow(const List& list);
  bool follow_waiting();
  void wait_until_followed(std::uint64_t lists);
  void help();

  CacheModel& caches_;
  std::vector<Access> accesses_{room};  // a ring, in which no list wraps
  std::vector<List> lists_{256};

  // Of the thread that traces.
  alignas(128) Tracer& tracer_;
  WorkCosts costs_;
  unsigned processor_ = 0;
  bool in_turn_ = false;
  Ticks turn_work_ = 0;       // in the lists that are closed
  std::uint64_t next_ = 0;    // the number of the list that is being filled
  std::uint64_t begin_ = 0;   // of that list
  std::uint64_t in_use_ = 0;  // the oldest list whose accesses have not been written over
  std::vector<std::uint64_t> lists_until_;  // by processor: one past its last list
  Helper to_start_;

  // Each store releases the lists, the cache model and `error_` to the other thread's acquiring
  // load.
  alignas(128) std::atomic<std::uint64_t> handed_over_{0};
  std::atomic<bool> ending_{false};
  alignas(128) std::atomic<std::uint64_t> followed_{0};
  std::atomic<bool> following_{false};  // a lock
  std::exception_ptr error_;            // the hooks cannot throw
  std::atomic<bool> failed_{false};     // relaxed: it only says when to call settled()
  std::thread helper_;
};

}  // namespace tw
