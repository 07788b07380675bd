#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "counters/metric.hpp"

namespace tw {

/// A metric, and the PAPI events that could measure it, best first.
struct MetricRequest {
  std::string name;
  std::vector<std::string> events;
};

/// The standard metrics, and one more for each of `extra_events` under its own name.
std::vector<MetricRequest> papi_requests(const std::vector<std::string>& extra_events);

/// Counts with PAPI, in event sets that belong to each thread. A metric that cannot be counted gets
/// a reason, and the others go on. At most one may exist at a time, as PAPI's state is global.
class PapiCounters final : public ThreadCounters {
 public:
  /// Picks each metric's event by starting and reading it on the calling thread.
  PapiCounters(const std::vector<MetricRequest>& requests, unsigned threads);
  PapiCounters(const PapiCounters&) = delete;
  PapiCounters& operator=(const PapiCounters&) = delete;
  ~PapiCounters() override;

  /// Why no metric can be counted, or empty if one can.
  std::string obstacle() const;

  void prepare(unsigned thread) override;
  void start(unsigned thread) override;
  void stop(unsigned thread) override;
  std::vector<Metric> metrics() const override;

 private:
  struct Choice {
    Metric metric;
    int code = 0;
    int component = -1;  // negative if no event works
  };
  class Worker;

  static Choice choose(const MetricRequest& request);

  std::vector<Choice> choices_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::mutex tables_;  // PAPI's tables of threads, sets and events are not all locked by PAPI
};

}  // namespace tw
