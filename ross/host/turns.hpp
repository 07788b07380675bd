#pragma once

#include <semaphore.h>

#include <functional>
#include <thread>

namespace tw::ross {

/// A thread that runs only while its owner waits for it. So each rank's `main` has a stack of its
/// own, and they need not share the C library safely.
class Turns {
 public:
  /// `body` does not start until its first turn.
  explicit Turns(std::function<void()> body) {
    sem_init(&own_, 0, 0);
    sem_init(&owners_, 0, 0);
    thread_ = std::thread([this, body = std::move(body)] {
      wait_for(own_);
      if (!is_dismissed_) body();
      is_over_ = true;
      sem_post(&owners_);
    });
  }
  Turns(const Turns&) = delete;
  Turns& operator=(const Turns&) = delete;

  ~Turns() { dismiss(); }

  /// For the owner. Returns once the thread has ended.
  void dismiss() {
    is_dismissed_ = true;
    if (!is_over_) give();
    if (thread_.joinable()) thread_.join();
  }

  bool is_over() const { return is_over_; }

  /// For the owner. Returns once the thread has paused or ended.
  void give() {
    sem_post(&own_);
    wait_for(owners_);
  }

  /// For the thread. If it returns false, the body must end.
  [[nodiscard]] bool pause() {
    sem_post(&owners_);
    wait_for(own_);
    return !is_dismissed_;
  }

 private:
  static void wait_for(sem_t& turn) {
    while (sem_wait(&turn) != 0) {  // a signal has come
    }
  }

  sem_t own_{};  // these two order all else that the threads share
  sem_t owners_{};
  bool is_dismissed_ = false;
  bool is_over_ = false;
  std::thread thread_;
};

}  // namespace tw::ross
