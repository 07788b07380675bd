#include <fmt/ranges.h>
#include <papi.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <climits>
#include <map>
#include <mutex>

#include "counters/hardware/backend.hpp"

namespace tw {
namespace {

/// PAPI's tables of threads, sets and events are global, and not all locked by PAPI.
std::mutex tables;

// A signal handler can reach only globals.
thread_local std::atomic<void (*)()> on_sample{nullptr};

std::string error_text(int status) {
  const char* text = PAPI_strerror(status);
  return text != nullptr ? text : fmt::format("PAPI error {}", status);
}

void check(int status) {
  if (status != PAPI_OK) throw CounterError(error_text(status));
}

/// Empty if the library is up. It stays up until the process ends.
const std::string& start_library() {
  static const std::string failure = [] {
    int status = PAPI_library_init(PAPI_VER_CURRENT);
    if (status == PAPI_VER_CURRENT) {
      status = PAPI_thread_init([] { return static_cast<unsigned long>(pthread_self()); });
    }
    return status == PAPI_OK ? "" : "PAPI does not start: " + error_text(status);
  }();
  return failure;
}

/// Belongs to the thread that made it, and holds events of one component.
class EventSet {
 public:
  EventSet() { check(PAPI_create_eventset(&handle_)); }
  EventSet(const EventSet&) = delete;
  EventSet& operator=(const EventSet&) = delete;
  ~EventSet() {
    stop();
    for (const int code : sampled_) PAPI_overflow(handle_, code, 0, 0, nullptr);
    PAPI_cleanup_eventset(handle_);
    PAPI_destroy_eventset(&handle_);
  }

  /// Only by the kernel: PAPI's own multiplexing would interrupt the PEs with signals.
  void multiplex(int component) {
    if (PAPI_get_component_info(component)->kernel_multiplex == 0) return;
    check(PAPI_multiplex_init());
    check(PAPI_assign_eventset_component(handle_, component));
    check(PAPI_set_multiplex(handle_));
    multiplexed_ = true;
  }

  /// Returns the event's place.
  std::size_t add(int code) {
    check(PAPI_add_event(handle_, code));
    values_.push_back(0);
    return values_.size() - 1;
  }

  /// Once all events are added.
  void sample(int code, std::uint64_t period) {
    const auto handler = [](int, void*, long long overflowed, void*) {
      for (int left = std::popcount(static_cast<std::uint64_t>(overflowed)); left != 0; --left)
        on_sample.load()();
    };
    const int status = PAPI_overflow(handle_, code, static_cast<int>(period), 0, handler);
    if (status != PAPI_OK)
      throw CounterError("PAPI will not sample it (" + error_text(status) +
                         "); try --counters perf");
    sampled_.push_back(code);
  }

  bool empty() const { return values_.empty(); }

  void start() {
    status_ = PAPI_start(handle_);
    running_ = status_ == PAPI_OK;
  }

  void stop() {
    if (running_) status_ = PAPI_stop(handle_, values_.data());
    running_ = false;
  }

  /// PAPI scales a multiplexed count anew at each read, so two reads cannot be subtracted.
  bool read() { return running_ && !multiplexed_ && PAPI_read(handle_, values_.data()) == PAPI_OK; }
  std::int64_t value(std::size_t place) const { return values_[place]; }

  /// Unless it multiplexes, PAPI pins its events, so one that loses its counter fails to read.
  Reading reading(std::size_t place) const {
    if (status_ != PAPI_OK) return {.failure = error_text(status_)};
    return {.value = values_[place],
            .multiplexed = multiplexed_,
            .may_not_have_run = multiplexed_ && values_[place] == 0};
  }

 private:
  int handle_ = PAPI_NULL;
  int status_ = PAPI_ENOTRUN;
  bool running_ = false;
  bool multiplexed_ = false;
  std::vector<long long> values_;
  std::vector<int> sampled_;
};

class PapiGroup final : public CounterGroup {
 public:
  PapiGroup() = default;
  PapiGroup(const PapiGroup&) = delete;
  PapiGroup& operator=(const PapiGroup&) = delete;
  ~PapiGroup() override {
    const std::lock_guard lock(tables);
    sets_.clear();
    PAPI_unregister_thread();  // OpenMP may give this thread's id to a new one
  }

  void open(std::span<const CounterEvent> events, bool multiplex) {
    const std::lock_guard lock(tables);
    check(PAPI_register_thread());
    for (const CounterEvent& event : events) {
      EventSet& set = sets_[event.unit];
      if (multiplex && set.empty()) set.multiplex(static_cast<int>(event.unit));
      places_.emplace_back(&set, set.add(static_cast<int>(event.code)));
    }
  }

  void sample(std::span<const CounterEvent> events, std::uint64_t period) {
    const std::lock_guard lock(tables);
    for (const CounterEvent& event : events)
      sets_[event.unit].sample(static_cast<int>(event.code), period);
  }

  void start() override {
    for (auto& [component, set] : sets_) set.start();
  }

  bool read(std::span<std::int64_t> values) override {
    for (auto& [component, set] : sets_) {
      if (!set.read()) return false;
    }
    for (std::size_t i = 0; i < places_.size(); ++i) {
      values[i] = places_[i].first->value(places_[i].second);
    }
    return true;
  }

  std::vector<Reading> stop() override {
    for (auto& [component, set] : sets_) set.stop();
    std::vector<Reading> readings;
    for (const auto& [set, place] : places_) readings.push_back(set->reading(place));
    return readings;
  }

 private:
  std::map<std::uint32_t, EventSet> sets_;  // by component
  std::vector<std::pair<const EventSet*, std::size_t>> places_;
};

/// PAPI samples no preset that is made of several events, so a sum is taken apart.
std::vector<CounterEvent> terms_of(std::span<const CounterEvent> events) {
  const std::lock_guard lock(tables);
  check(PAPI_register_thread());
  std::vector<CounterEvent> terms;
  for (const CounterEvent& event : events) {
    PAPI_event_info_t info{};
    check(PAPI_get_event_info(static_cast<int>(event.code), &info));
    if (std::string_view(info.derived) != "DERIVED_ADD") {
      terms.push_back(event);
      continue;
    }
    for (const unsigned code : std::span(info.code, info.count))
      terms.push_back({event.unit, code});
  }
  return terms;
}

std::string description_of(const PAPI_event_info_t& info, const std::vector<std::string>& terms) {
  if (terms.empty()) return info.long_descr;
  const std::string_view rule = info.derived;
  if (terms.size() == 1 || rule == "DERIVED_ADD" || rule == "DERIVED_SUB") {
    return fmt::format("{} ({})", info.long_descr,
                       fmt::join(terms, rule == "DERIVED_SUB" ? " - " : " + "));
  }
  return fmt::format("{} (from {})", info.long_descr, fmt::join(terms, ", "));
}

class Papi final : public CounterBackend {
 public:
  std::string obstacle() const override {
    if (!failure_.empty()) return failure_;
    const int index = PAPI_get_component_index("perf_event");
    const PAPI_component_info_t* info = index < 0 ? nullptr : PAPI_get_component_info(index);
    if (info == nullptr) return "PAPI was built without its perf_event component";
    if (info->disabled == 0) return {};
    return fmt::format("PAPI's perf_event component is off ({})", info->disabled_reason);
  }

  Found find(const std::string& name) const override {
    if (const auto same = find_perf_event(name, {}); same && happens_in_kernel(same->event))
      throw CounterError("PAPI would count it in user mode, where it is 0; use --counters perf");
    if (!failure_.empty()) throw CounterError("PAPI is not running");
    check(PAPI_register_thread());  // PAPI crashes on a name from a thread that has unregistered
    int code = 0;
    // After version 7.2, PAPI keeps a lock for ever if the PMU is left out and is not the CPU's.
    check(PAPI_event_name_to_code(with_pmu(name).c_str(), &code));
    PAPI_event_info_t info{};
    check(PAPI_get_event_info(code, &info));
    const int component = PAPI_get_event_component(code);
    if (component < 0) check(component);
    std::vector<std::string> terms;
    if (IS_PRESET(info.event_code)) terms.assign(info.name, info.name + info.count);
    return {{static_cast<std::uint32_t>(component), static_cast<std::uint32_t>(code)},
            description_of(info, terms),
            terms,
            std::string_view(info.derived) == "DERIVED_SUB"};
  }

  std::unique_ptr<CounterGroup> open(std::span<const CounterEvent> events,
                                     bool multiplex) const override {
    auto group = std::make_unique<PapiGroup>();
    group->open(events, multiplex);
    return group;
  }

  std::unique_ptr<CounterGroup> open_sampled(std::span<const CounterEvent> events,
                                             std::uint64_t period,
                                             void (*overflowed)()) const override {
    if (period > INT_MAX) throw CounterError("PAPI takes no period so long; try --counters perf");
    on_sample = overflowed;
    auto group = std::make_unique<PapiGroup>();
    const std::vector<CounterEvent> terms = terms_of(events);
    group->open(terms, false);
    group->sample(terms, period);
    return group;
  }

 private:
  const std::string& failure_ = start_library();
};

}  // namespace

std::unique_ptr<CounterBackend> papi_backend() { return std::make_unique<Papi>(); }

}  // namespace tw
