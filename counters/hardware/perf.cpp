#include <fcntl.h>
#include <fmt/format.h>
#include <linux/perf_event.h>
#include <perfmon/pfmlib_perf_event.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cmath>
#include <csignal>
#include <system_error>

#include "base/descriptor.hpp"
#include "base/parse.hpp"
#include "counters/hardware/backend.hpp"
#include "counters/hardware/event_table.hpp"

namespace tw {
namespace {

/// Counts the calling thread, if it can in user mode only, which perf_event_paranoid=2 allows. A
/// `leader` of -1 starts a group. Negative if the kernel refuses.
int open_event(const CounterEvent& event, int leader, std::uint64_t period = 0) {
  perf_event_attr attributes{};
  attributes.sample_period = period;
  attributes.size = sizeof attributes;
  attributes.type = event.unit;
  attributes.config = event.code;
  attributes.disabled = leader < 0 ? 1 : 0;
  attributes.exclude_kernel = happens_in_kernel(event) ? 0 : 1;
  attributes.exclude_hv = 1;
  attributes.read_format =
      PERF_FORMAT_GROUP | PERF_FORMAT_TOTAL_TIME_ENABLED | PERF_FORMAT_TOTAL_TIME_RUNNING;
  return static_cast<int>(
      syscall(SYS_perf_event_open, &attributes, 0, -1, leader, PERF_FLAG_FD_CLOEXEC));
}

// A signal handler can reach only globals.
thread_local std::atomic<void (*)()> on_overflow{nullptr};

/// PAPI has the three real-time signals before it. Those queue, so none is lost.
int overflow_signal() { return SIGRTMIN + 3; }

void signal_overflows(int file) {
  const f_owner_ex thread{F_OWNER_TID, static_cast<pid_t>(syscall(SYS_gettid))};
  if (fcntl(file, F_SETOWN_EX, &thread) != 0 || fcntl(file, F_SETSIG, overflow_signal()) != 0 ||
      fcntl(file, F_SETFL, O_ASYNC) != 0)
    throw CounterError(std::generic_category().message(errno));
}

std::string refusal_text(const CounterEvent& event, int error) {
  if (error == EACCES && happens_in_kernel(event))
    return "it happens in the kernel, which only kernel.perf_event_paranoid=1 lets a user count";
  if (error == ENOENT || error == EOPNOTSUPP) return "the kernel has no such event on this CPU";
  return std::generic_category().message(error);
}

/// A group of the kernel's, which it puts on the PMU whole or not at all. One call reads it all.
class KernelGroup {
 public:
  explicit KernelGroup(bool takes_turns) : takes_turns_(takes_turns) {}

  /// With a `period`, the event is sampled.
  void add(const CounterEvent& event, std::uint64_t period) {
    const int file = open_event(event, files_.empty() ? -1 : files_.front().number(), period);
    if (file < 0 && period != 0)
      throw CounterError("Linux will not sample it: " + std::generic_category().message(errno));
    if (file < 0) throw CounterError(refusal_text(event, errno));
    files_.emplace_back(file);
    if (period != 0) signal_overflows(file);
    words_.push_back(0);
  }

  /// A failure shows in the readings, as no time running.
  void tell(unsigned long request) const { ioctl(files_.front().number(), request, 0); }

  /// The counts so far. Empty if the kernel gave none.
  std::span<const std::int64_t> read() {
    const std::span<std::byte> bytes = std::as_writable_bytes(std::span(words_));
    if (::read(files_.front().number(), bytes.data(), bytes.size()) != std::ssize(bytes)) return {};
    return std::span(words_).subspan(values);
  }

  void add_readings(std::vector<Reading>& readings) {
    const std::span<const std::int64_t> counts = read();
    if (counts.empty() || words_[time_running] == 0) {
      readings.insert(readings.end(), files_.size(),
                      {.failure = counts.empty() ? "the kernel gave no reading"
                                                 : "it never got a counter of the PMU"});
      return;
    }
    const double share = std::min(
        1.0, static_cast<double>(words_[time_running]) / static_cast<double>(words_[time_enabled]));
    for (const std::int64_t count : counts) {
      readings.push_back({share == 1 ? count : std::llround(static_cast<double>(count) / share),
                          share, takes_turns_});
    }
  }

 private:
  enum Word { members, time_enabled, time_running, values };

  bool takes_turns_;
  std::vector<Descriptor> files_;  // the leader first
  std::vector<std::int64_t> words_ = std::vector<std::int64_t>(values);
};

/// Events that may take turns are each in a group of their own.
class PerfGroup final : public CounterGroup {
 public:
  PerfGroup(std::span<const CounterEvent> events, bool multiplex, std::uint64_t period = 0)
      : multiplex_(multiplex) {
    for (const CounterEvent& event : events) {
      if (multiplex || groups_.empty()) {
        groups_.emplace_back(multiplex && event.unit != PERF_TYPE_SOFTWARE);
      }
      groups_.back().add(event, period);
    }
  }

  void start() override {
    for (const KernelGroup& group : groups_) group.tell(PERF_EVENT_IOC_ENABLE);
  }

  bool read(std::span<std::int64_t> values) override {
    if (multiplex_) return false;
    const std::span<const std::int64_t> counts = groups_.front().read();
    std::ranges::copy(counts, values.begin());
    return !counts.empty();
  }

  std::vector<Reading> stop() override {
    for (const KernelGroup& group : groups_) group.tell(PERF_EVENT_IOC_DISABLE);
    std::vector<Reading> readings;
    for (KernelGroup& group : groups_) group.add_readings(readings);
    return readings;
  }

 private:
  bool multiplex_;
  std::vector<KernelGroup> groups_;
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
    return std::make_unique<PerfGroup>(events, multiplex);
  }

  std::unique_ptr<CounterGroup> open_sampled(std::span<const CounterEvent> events,
                                             std::uint64_t period,
                                             void (*overflowed)()) const override {
    on_overflow = overflowed;
    struct sigaction action {};
    action.sa_handler = [](int) { on_overflow.load()(); };
    action.sa_flags = SA_ONSTACK | SA_RESTART;
    sigaction(overflow_signal(), &action, nullptr);
    return std::make_unique<PerfGroup>(events, false, period);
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

bool happens_in_kernel(const CounterEvent& event) {
  return event.unit == PERF_TYPE_SOFTWARE && (event.code == PERF_COUNT_SW_CONTEXT_SWITCHES ||
                                              event.code == PERF_COUNT_SW_CPU_MIGRATIONS);
}

std::optional<CounterBackend::Found> find_perf_event(const std::string& name, CpuFamily family) {
  const auto raw = [](std::uint64_t code) {
    return CounterBackend::Found{{PERF_TYPE_RAW, code}, fmt::format("raw event r{:x}", code)};
  };
  if (const auto code = raw_code(family, name)) return raw(*code);
  pfm_initialize();
  const std::string plain = folded(name).substr(folded(name).starts_with("perf::") ? 6 : 0);
  for (const std::string& spelling : {"perf::" + plain, "perf_raw::" + plain, name}) {
    perf_event_attr event{};
    pfm_perf_encode_arg_t encoding{};
    encoding.attr = &event;
    if (pfm_get_os_event_encoding(spelling.c_str(), PFM_PLM3, PFM_OS_PERF_EVENT, &encoding) !=
            PFM_SUCCESS ||
        event.config1 != 0)
      continue;
    if (event.type == PERF_TYPE_RAW) return raw(event.config);
    return {{{event.type, event.config}, "the kernel's event " + plain}};
  }
  return std::nullopt;
}

std::string with_pmu(const std::string& name) {
  pfm_event_info_t event{};
  pfm_pmu_info_t pmu{};
  pfm_initialize();
  const std::size_t colons = name.find("::");
  const std::size_t start = colons != name.npos ? colons + 2 : 0;
  const int found = pfm_find_event(name.substr(0, name.find(':', start)).c_str());
  if (found < 0 || pfm_get_event_info(found, PFM_OS_NONE, &event) != PFM_SUCCESS ||
      pfm_get_pmu_info(event.pmu, &pmu) != PFM_SUCCESS)
    return name;
  return fmt::format("{}::{}", pmu.name, name.substr(start));
}

}  // namespace tw
