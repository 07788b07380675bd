#include <linux/perf_event.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <system_error>

#include "counters/hardware/backend.hpp"
#include "counters/hardware/perf_names.hpp"

namespace tw {
namespace {

/// Counts the calling thread in user mode, which perf_event_paranoid=2 allows. A `leader` of -1
/// starts a group. Negative if the kernel refuses.
int open_event(const CounterEvent& event, int leader) {
  perf_event_attr attributes{};
  attributes.size = sizeof attributes;
  attributes.type = event.unit;
  attributes.config = event.code;
  attributes.disabled = leader < 0 ? 1 : 0;
  attributes.exclude_kernel = 1;
  attributes.exclude_hv = 1;
  attributes.read_format = PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING;
  return static_cast<int>(
      syscall(SYS_perf_event_open, &attributes, 0, -1, leader, PERF_FLAG_FD_CLOEXEC));
}

std::string refusal_text(int error) {
  if (error == ENOENT || error == EOPNOTSUPP) return "the kernel has no such event on this CPU";
  return std::generic_category().message(error);
}

/// The kernel puts a group on the PMU whole or not at all, and says for how long it did.
class PerfGroup final : public CounterGroup {
 public:
  PerfGroup() = default;
  PerfGroup(const PerfGroup&) = delete;
  PerfGroup& operator=(const PerfGroup&) = delete;
  ~PerfGroup() override {
    for (const Counter& counter : counters_) close(counter.file);
  }

  void add(const CounterEvent& event, bool multiplex) {
    const bool on_pmu = event.unit != PERF_TYPE_SOFTWARE;
    const bool joins = on_pmu && !multiplex;
    const int leader = joins ? pmu_leader_ : -1;
    const int file = open_event(event, leader);
    if (file < 0) throw CounterError(refusal_text(errno));
    counters_.push_back({file, leader < 0, on_pmu && multiplex});
    if (joins && leader < 0) pmu_leader_ = file;
  }

  void start() override { tell_leaders(PERF_EVENT_IOC_ENABLE); }

  std::vector<Reading> stop() override {
    tell_leaders(PERF_EVENT_IOC_DISABLE);
    std::vector<Reading> readings;
    readings.reserve(counters_.size());
    for (const Counter& counter : counters_) readings.push_back(reading_of(counter));
    return readings;
  }

 private:
  struct Counter {
    int file;
    bool leads;
    bool multiplexed;
  };

  /// A failure shows in the reading, as no time running.
  void tell_leaders(unsigned long request) const {
    for (const Counter& counter : counters_) {
      if (counter.leads) ioctl(counter.file, request, 0);
    }
  }

  static Reading reading_of(const Counter& counter) {
    std::array<std::uint64_t, 3> words{};
    if (read(counter.file, words.data(), sizeof words) != sizeof words) {
      return {.failure = "the kernel gave no reading"};
    }
    const auto [value, enabled, running] = words;
    if (running == 0) return {.failure = "it never got a counter of the PMU"};
    if (running >= enabled) return {static_cast<std::int64_t>(value), 1, counter.multiplexed};
    const double share = static_cast<double>(running) / static_cast<double>(enabled);
    return {std::llround(static_cast<double>(value) / share), share, counter.multiplexed};
  }

  std::vector<Counter> counters_;
  int pmu_leader_ = -1;
};

class Perf final : public CounterBackend {
 public:
  Perf(CpuFamily family, std::uint32_t pmu_type) : family_(family), pmu_type_(pmu_type) {}

  Found find(const std::string& name) const override {
    std::optional<Found> found = find_perf_event(name, family_);
    if (!found)
      throw CounterError("perf has no such name; give a generic one, or a raw code such as r0151");
    CounterEvent& event = found->event;
    if (pmu_type_ != 0 && event.unit == PERF_TYPE_RAW) {
      event.unit = pmu_type_;
    } else if (event.unit == PERF_TYPE_HARDWARE || event.unit == PERF_TYPE_HW_CACHE) {
      event.code |= std::uint64_t{pmu_type_} << 32;
    }
    return *found;
  }

  std::unique_ptr<CounterGroup> open(std::span<const CounterEvent> events,
                                     bool multiplex) const override {
    auto group = std::make_unique<PerfGroup>();
    for (const CounterEvent& event : events) group->add(event, multiplex);
    return group;
  }

 private:
  CpuFamily family_;
  std::uint32_t pmu_type_;
};

}  // namespace

std::unique_ptr<CounterBackend> perf_backend(CpuFamily family, std::uint32_t pmu_type) {
  return std::make_unique<Perf>(family, pmu_type);
}

int pmu_refusal() {
  const int file = open_event({PERF_TYPE_HARDWARE, PERF_COUNT_HW_CPU_CYCLES}, -1);
  if (file < 0) return errno;
  close(file);
  return 0;
}

}  // namespace tw
