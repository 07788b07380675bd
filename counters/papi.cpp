#include "counters/papi.hpp"

#include <fmt/format.h>
#include <papi.h>
#include <pthread.h>

#include <algorithm>
#include <map>

namespace tw {
namespace {

std::string error_text(int status) {
  const char* text = PAPI_strerror(status);
  return text != nullptr ? text : fmt::format("PAPI error {}", status);
}

/// Empty if the library is ready for the calling thread. It stays up until the process ends.
std::string start_library() {
  int status = PAPI_OK;
  if (PAPI_is_initialized() != PAPI_NOT_INITED) {
    status = PAPI_register_thread();  // PAPI crashes on a name from a thread that has unregistered
  } else if (status = PAPI_library_init(PAPI_VER_CURRENT); status == PAPI_VER_CURRENT) {
    status = PAPI_thread_init([] { return static_cast<unsigned long>(pthread_self()); });
  }
  return status == PAPI_OK ? "" : "PAPI does not start: " + error_text(status);
}

/// Empty unless PAPI has given up on the CPU's counters altogether.
std::string cpu_component_obstacle() {
  const int index = PAPI_get_component_index("perf_event");
  const PAPI_component_info_t* info = index < 0 ? nullptr : PAPI_get_component_info(index);
  if (info == nullptr) return "PAPI was built without its perf_event component";
  if (info->disabled == 0) return {};
  return fmt::format("PAPI's perf_event component is off ({})", info->disabled_reason);
}

std::string meaning_of(const PAPI_event_info_t& info) {
  std::vector<std::string> terms;
  if (IS_PRESET(info.event_code)) terms.assign(info.name, info.name + info.count);
  if (terms.empty()) return info.long_descr;
  return fmt::format("{} (from {})", info.long_descr, fmt::join(terms, ", "));
}

/// Belongs to the thread that made it, and holds events of one component.
class EventSet {
 public:
  EventSet() : status_(PAPI_create_eventset(&handle_)) {}
  EventSet(const EventSet&) = delete;
  EventSet& operator=(const EventSet&) = delete;
  ~EventSet() {
    if (running_) stop();
    if (handle_ == PAPI_NULL) return;
    PAPI_cleanup_eventset(handle_);
    PAPI_destroy_eventset(&handle_);
  }

  /// A refusal leaves the set as it was.
  int add(int code) {
    const int status = status_ != PAPI_OK ? status_ : PAPI_add_event(handle_, code);
    if (status == PAPI_OK) values_.push_back(0);
    return status;
  }

  void start() {
    if (status_ != PAPI_OK || values_.empty()) return;
    status_ = PAPI_start(handle_);
    running_ = status_ == PAPI_OK;
  }

  void stop() {
    if (running_) status_ = PAPI_stop(handle_, values_.data());
    running_ = false;
  }

  int status() const { return status_; }
  const std::vector<long long>& values() const { return values_; }

 private:
  int handle_ = PAPI_NULL;
  int status_;
  bool running_ = false;
  std::vector<long long> values_;
};

/// PAPI lists events that it is not allowed to count, so only a real start and read can tell.
int probe(int code) {
  EventSet set;
  if (const int status = set.add(code); status != PAPI_OK) return status;
  set.start();
  set.stop();
  return set.status();
}

}  // namespace

/// One thread's event sets, and what they read.
class PapiCounters::Worker {
 public:
  struct Reading {
    int status = PAPI_ENOTRUN;
    long long value = 0;
    std::size_t place = 0;  // in its set
  };

  explicit Worker(const std::vector<Choice>& choices)
      : choices_(choices), readings_(choices.size()) {
    PAPI_register_thread();
    for (std::size_t i = 0; i < choices.size(); ++i) {
      if (choices[i].component < 0) continue;
      // A set takes an event once, so a metric that repeats one shares its reading.
      std::size_t first = 0;
      while (choices[first].component < 0 || choices[first].code != choices[i].code) ++first;
      if (first != i) {
        readings_[i] = readings_[first];
        continue;
      }
      EventSet& set = sets_[choices[i].component];
      readings_[i].place = set.values().size();
      readings_[i].status = set.add(choices[i].code);
    }
  }

  void start() {
    for (auto& [component, set] : sets_) set.start();
  }

  void stop() {
    for (auto& [component, set] : sets_) set.stop();
    for (std::size_t i = 0; i < choices_.size(); ++i) {
      Reading& reading = readings_[i];
      if (reading.status != PAPI_OK) continue;
      const EventSet& set = sets_.at(choices_[i].component);
      reading.status = set.status();
      reading.value = set.values()[reading.place];
    }
  }

  void leave() {
    sets_.clear();
    PAPI_unregister_thread();  // OpenMP may give this thread's id to a new one
  }

  const Reading& reading(std::size_t choice) const { return readings_[choice]; }

 private:
  const std::vector<Choice>& choices_;
  std::vector<Reading> readings_;
  std::map<int, EventSet> sets_;  // by component
};

std::vector<MetricRequest> papi_requests(const std::vector<std::string>& extra_events) {
  std::vector<MetricRequest> requests{
      {std::string(standard_metrics[0]), {"PAPI_L1_DCM", "perf::L1-DCACHE-LOAD-MISSES"}},
      {std::string(standard_metrics[1]), {"PAPI_L2_DCM", "PAPI_L2_TCM"}},
      {std::string(standard_metrics[2]), {"PAPI_TLB_DM", "perf::DTLB-LOAD-MISSES"}}};
  for (const std::string& event : extra_events) requests.push_back({event, {event}});
  return requests;
}

PapiCounters::PapiCounters(const std::vector<MetricRequest>& requests, unsigned threads)
    : workers_(threads) {
  const std::string failure = start_library();
  for (const MetricRequest& request : requests) {
    choices_.push_back(failure.empty() ? choose(request)
                                       : Choice{Metric::missing(request.name, failure)});
  }
}

PapiCounters::~PapiCounters() = default;

PapiCounters::Choice PapiCounters::choose(const MetricRequest& request) {
  std::vector<std::string> refusals;
  for (const std::string& event : request.events) {
    int code = 0;
    PAPI_event_info_t info{};
    int status = PAPI_event_name_to_code(event.c_str(), &code);
    if (status == PAPI_OK) status = probe(code);
    if (status == PAPI_OK) status = PAPI_get_event_info(code, &info);
    if (status == PAPI_OK) {
      return {
          {request.name, event, meaning_of(info), {}, {}}, code, PAPI_get_event_component(code)};
    }
    refusals.push_back(event + ": " + error_text(status));
  }
  if (std::string obstacle = cpu_component_obstacle(); !obstacle.empty()) {
    refusals.insert(refusals.begin(), std::move(obstacle));
  }
  return {Metric::missing(request.name, fmt::format("{}", fmt::join(refusals, "; ")))};
}

std::string PapiCounters::obstacle() const {
  const auto works = [](const Choice& choice) { return choice.component >= 0; };
  if (std::any_of(choices_.begin(), choices_.end(), works)) return {};
  if (PAPI_is_initialized() != PAPI_NOT_INITED) {
    if (std::string obstacle = cpu_component_obstacle(); !obstacle.empty()) return obstacle;
  }
  return choices_.front().metric.reason;
}

void PapiCounters::prepare(unsigned thread) {
  const std::lock_guard lock(tables_);
  workers_[thread] = std::make_unique<Worker>(choices_);
}

void PapiCounters::start(unsigned thread) { workers_[thread]->start(); }

void PapiCounters::stop(unsigned thread) {
  workers_[thread]->stop();
  const std::lock_guard lock(tables_);
  workers_[thread]->leave();
}

std::vector<Metric> PapiCounters::metrics() const {
  std::vector<Metric> metrics;
  for (std::size_t i = 0; i < choices_.size(); ++i) {
    Metric& metric = metrics.emplace_back(choices_[i].metric);
    for (std::size_t thread = 0; thread < workers_.size() && metric.reason.empty(); ++thread) {
      if (!workers_[thread]) continue;  // OpenMP started fewer threads than planned
      const Worker::Reading& reading = workers_[thread]->reading(i);
      metric.counts.push_back(reading.value);
      if (reading.status == PAPI_OK && reading.value >= 0) continue;
      // A sum over some of the threads would pass for the whole.
      metric = Metric::missing(
          metric.name,
          fmt::format("{} on thread {}: {}", metric.event, thread,
                      reading.status == PAPI_OK ? "negative count" : error_text(reading.status)));
    }
  }
  return metrics;
}

}  // namespace tw
