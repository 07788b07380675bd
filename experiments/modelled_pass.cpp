#include "experiments/modelled_pass.hpp"

#include <pthread.h>

#include <algorithm>
#include <functional>
#include <queue>

#include "counters/cache_model.hpp"
#include "sim/drivers/interleaved.hpp"

namespace tw {
namespace {

/// Feeds the twin's accesses to the cache model, but for those to the stack. All PEs borrow one
/// thread's stack here, where real ones would each keep their own in L1.
class Feed final : public BlockObserver {
 public:
  explicit Feed(CacheModel& model) : model_(model) {
    pthread_attr_t attributes;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0) throw std::bad_alloc();
    void* low = nullptr;
    pthread_attr_getstack(&attributes, &low, &stack_bytes_);
    pthread_attr_destroy(&attributes);
    // Under `ulimit -s unlimited` the stack is said to reach down to the heap, which then grows.
    const std::size_t excess = stack_bytes_ - std::min<std::size_t>(stack_bytes_, 64 << 20);
    stack_ = reinterpret_cast<std::uintptr_t>(low) + excess;
    stack_bytes_ -= excess;
  }

  void mapped(const void* begin, std::size_t bytes) override { model_.add_block(begin, bytes); }

  Tracer tracer() { return {this, &access<false>, &access<true>}; }

 private:
  template <bool Store>
  static void access(void* self, const void* address, std::size_t bytes) {
    Feed& feed = *static_cast<Feed*>(self);
    if (reinterpret_cast<std::uintptr_t>(address) - feed.stack_ < feed.stack_bytes_) return;
    feed.model_.access<Store>(address, bytes);
  }

  CacheModel& model_;
  std::uintptr_t stack_ = 0;
  std::size_t stack_bytes_ = 0;
};

class Tracing {
 public:
  Tracing(const Module& twin, const Tracer& tracer) : twin_(twin) { twin.trace(&tracer); }
  Tracing(const Tracing&) = delete;
  Tracing& operator=(const Tracing&) = delete;
  ~Tracing() { twin_.trace(nullptr); }

 private:
  const Module& twin_;
};

class FewestCycles final : public Schedule {
 public:
  FewestCycles(const Module& twin, CacheModel& model, const Tracer& tracer, PeId pes)
      : twin_(twin), model_(model), tracer_(tracer), waits_(pes) {
    for (PeId pe = 0; pe < pes; ++pe) clocks_.emplace(0, pe);
  }

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId>) override {
    const PeId pe = clocks_.top().second;
    clocks_.pop();
    model_.select(pe);
    const Step step = traced_step(simulation, pe);

    // An idle PE would poll lines that hit. Ever longer pauses spare the model most of that.
    Wait& wait = waits_[pe];
    wait.pause = step == Step::idle ? std::clamp<std::uint64_t>(2 * wait.pause, 64, 4096) : 0;
    wait.total += wait.pause;
    const std::uint64_t clock = model_.cycles(pe) + wait.total;
    if (step != Step::done) clocks_.emplace(clock, pe);
    latest_ = std::max(latest_, clock);
    return {pe, step};
  }

  std::uint64_t latest() const { return latest_; }

 private:
  struct Wait {
    std::uint64_t pause = 0;
    std::uint64_t total = 0;
  };
  using Entry = std::pair<std::uint64_t, PeId>;

  Step traced_step(Simulation& simulation, PeId pe) {
    const Tracing tracing(twin_, tracer_);
    return simulation.step(pe);
  }

  const Module& twin_;
  CacheModel& model_;
  Tracer tracer_;
  std::vector<Wait> waits_;
  std::priority_queue<Entry, std::vector<Entry>, std::greater<>> clocks_;
  std::uint64_t latest_ = 0;
};

}  // namespace

ModelledPass run_modelled_pass(const Module& twin, std::span<const double> parameters,
                               Settings settings, const Machine& machine,
                               const DriverSetup& setup) {
  CacheModel model(machine, settings.pes);
  Feed feed(model);
  settings.observer = &feed;
  const auto simulation = twin.factory().create(parameters, settings);
  FewestCycles schedule(twin, model, feed.tracer(), settings.pes);
  Outcome outcome = run_interleaved(*simulation, schedule, setup).outcome;
  return {model.metrics(), schedule.latest(), std::move(outcome)};
}

}  // namespace tw
