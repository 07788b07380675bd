#include "counters/hardware/pass_counters.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace tw {
namespace {

/// Empty if the reading is sound. Linux counts page faults itself, so they need no turn on the PMU.
std::string failure_of(const Reading& reading, const Metric& metric) {
  if (reading.value < 0) return "negative count";
  if (reading.may_not_have_run && metric.name != standard::page_faults) {
    return "it read 0, as PAPI also does for an event that never had its turn; leave out "
           "--multiplex";
  }
  return reading.failure;
}

}  // namespace

std::string PassCounters::prepare(unsigned thread) {
  const std::vector<CounterEvent>& events = plan_.passes[pass_ - 1].events;
  PerThread& own = threads_[thread];
  own.sample.resize(events.size());
  own.waiting.resize(events.size());
  try {
    own.group = plan_.backend->open(events, plan_.multiplexed);
    return {};
  } catch (const CounterError& error) {
    own.readings.assign(events.size(), {.failure = error.what()});
    return fmt::format("thread {} cannot open its counters ({})", thread, error.what());
  }
}

void PassCounters::start(unsigned thread) {
  if (threads_[thread].group) threads_[thread].group->start();
}

void PassCounters::PerThread::add_sample(int sign) {
  knows_waiting = knows_waiting && group && group->read(sample);
  for (std::size_t i = 0; i < sample.size(); ++i) waiting[i] += sign * sample[i];
}

void PassCounters::begin_wait(unsigned thread) { threads_[thread].add_sample(-1); }
void PassCounters::end_wait(unsigned thread) { threads_[thread].add_sample(+1); }

void PassCounters::stop(unsigned thread) {
  PerThread& own = threads_[thread];
  if (own.group) own.readings = own.group->stop();
}

void PassCounters::add_to(std::vector<Metric>& metrics) const {
  for (std::size_t i = 0; i < plan_.entries.size(); ++i) {
    if (plan_.entries[i].metric.pass == pass_) metrics[i] = measured(plan_.entries[i]);
  }
}

Metric PassCounters::measured(const CounterPlan::Entry& entry) const {
  Metric metric = entry.metric;
  bool multiplexed = false;
  double scheduled = 1;
  double waiting = 0;
  bool knows_waiting = true;
  // OpenMP may have started fewer threads than planned.
  for (std::size_t thread = 0; thread < threads_.size() && !threads_[thread].readings.empty();
       ++thread) {
    std::uint64_t& count = metric.counts.emplace_back();
    for (const std::size_t place : entry.places) {
      const Reading& reading = threads_[thread].readings[place];
      if (const std::string failure = failure_of(reading, metric); !failure.empty()) {
        // A sum over the other threads would pass for the whole.
        Metric missing = Metric::missing(
            metric.name, fmt::format("{} on thread {}: {}", metric.event, thread, failure));
        if (reading.value < 0) missing.flags = {flag::negative};
        return missing;
      }
      count += reading.value;
      waiting += static_cast<double>(threads_[thread].waiting[place]) / reading.scheduled;
      knows_waiting = knows_waiting && threads_[thread].knows_waiting;
      multiplexed = multiplexed || reading.multiplexed;
      scheduled = std::min(scheduled, reading.scheduled);
    }
  }
  if (knows_waiting && waiting >= 0) {
    metric.waiting = std::min(metric.total(), static_cast<std::uint64_t>(waiting));
  }
  if (metric.total() == 0) metric.flags.push_back(flag::all_zero);
  if (scheduled < 1) metric.scheduled = scheduled;
  if (multiplexed) {
    metric.flags.push_back(flag::multiplexed);
  } else if (scheduled < 1) {
    metric.flags.push_back(flag::partly_scheduled);
  }
  return metric;
}

}  // namespace tw
