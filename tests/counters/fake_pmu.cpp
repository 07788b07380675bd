// Preloaded, this gives a program a PMU with chosen faults. Each hardware event becomes a real
// software event that reads as its own code, so a test can tell which event reached which metric.
//
//   FAKE_PMU_ERRNO=N      every open fails with this
//   FAKE_PMU_ABSENT=CODE  that event does not exist
//   FAKE_PMU_DEAD=CODE    that event reads as zero
//   FAKE_PMU_LIVE=CODE    every other event reads as zero
//   FAKE_PMU_STARVED=CODE that event never gets a turn if it is multiplexed
//   FAKE_PMU_SLOTS=N      a larger group is refused
//   FAKE_PMU_FREE=N       a larger group is accepted, but never scheduled
//   FAKE_PMU_SHARE=N      events count for one Nth of the time
//   FAKE_PMU_NO_SAMPLING=1 no event can be sampled, and each reads as 100 million
//   FAKE_PMU_CPUINFO=FILE is read in place of /proc/cpuinfo
#undef _FORTIFY_SOURCE
#include <dlfcn.h>
#include <linux/perf_event.h>
#include <sys/syscall.h>
#include <sys/types.h>

#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <cstdarg>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <string_view>

namespace {

constexpr std::uint64_t software = ~0ULL;

/// An open event, which only its own thread uses.
struct File {
  std::atomic<bool> open;
  bool pinned;
  std::uint64_t format;
  int leader;
  unsigned on_pmu;                      // of a leader's group
  unsigned members;                     // of a leader's group, or else 1
  std::array<std::uint64_t, 32> codes;  // its own first
};

std::array<File, 1024> files;

File* event_at(int file) {
  return file >= 0 && file < std::ssize(files) && files[file].open ? &files[file] : nullptr;
}

std::uint64_t setting(const char* name, std::uint64_t usual) {
  const char* text = std::getenv(name);
  return text != nullptr ? std::strtoull(text, nullptr, 0) : usual;
}

template <class Function>
Function* real(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

/// A generic event has a small number, which could be zero.
std::uint64_t code_of(const perf_event_attr& event) {
  if (event.type == PERF_TYPE_SOFTWARE) return software;
  return event.type == PERF_TYPE_HARDWARE ? 1000 + event.config : event.config & 0xffffff;
}

int refusal(std::uint64_t code, const File* group) {
  if (const auto error = setting("FAKE_PMU_ERRNO", 0)) return static_cast<int>(error);
  if (code == software) return 0;
  if (code == setting("FAKE_PMU_ABSENT", 0)) return ENOENT;
  return group != nullptr && group->on_pmu >= setting("FAKE_PMU_SLOTS", 16) ? EINVAL : 0;
}

long open_event(perf_event_attr event, long process, long cpu, int leader, long flags) {
  const std::uint64_t code = code_of(event);
  File* group = event_at(leader);
  const bool refuses_period = event.sample_period != 0 && setting("FAKE_PMU_NO_SAMPLING", 0) != 0;
  if (const int error = refuses_period ? EOPNOTSUPP : refusal(code, group)) {
    errno = error;
    return -1;
  }
  if (code != software) {
    event.type = PERF_TYPE_SOFTWARE;
    event.config = PERF_COUNT_SW_TASK_CLOCK;
  }
  const long file =
      real<long(long, ...)>("syscall")(SYS_perf_event_open, &event, process, cpu, leader, flags);
  if (file < 0) return file;
  File& own = files.at(file);
  own.pinned = event.pinned;
  own.format = event.read_format;
  own.leader = group != nullptr ? leader : static_cast<int>(file);
  own.on_pmu = code != software ? 1 : 0;
  own.members = 1;
  own.codes[0] = code;
  own.open = true;
  if (group != nullptr) {
    group->on_pmu += own.on_pmu;
    group->codes.at(group->members++) = code;
  }
  return file;
}

/// False if the read must come back empty.
bool falsify(const File& file, std::uint64_t* words) {
  if (file.on_pmu == 0) return true;
  const bool starved = !file.pinned && file.codes[0] == setting("FAKE_PMU_STARVED", 0);
  const bool scheduled = !starved && files[file.leader].on_pmu <= setting("FAKE_PMU_FREE", 16);
  if (!scheduled && file.pinned) return false;
  const bool timed = (file.format & PERF_FORMAT_TOTAL_TIME_RUNNING) != 0;
  if (timed) {
    words[2] = scheduled ? 1000 : 0;
    words[1] = 1000 * setting("FAKE_PMU_SHARE", 1);
  }
  const bool grouped = (file.format & PERF_FORMAT_GROUP) != 0;
  std::uint64_t* value = grouped ? words + (timed ? 3 : 1) : words;
  for (const std::uint64_t code : std::span(file.codes).first(grouped ? file.members : 1)) {
    const bool dead = code == setting("FAKE_PMU_DEAD", 0) || code != setting("FAKE_PMU_LIVE", code);
    if (code != software) *value = dead || starved ? 0 : code;
    if (code != software && setting("FAKE_PMU_NO_SAMPLING", 0) != 0) *value = 100'000'000;
    ++value;
  }
  return true;
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

long syscall(long number, ...) {
  std::array<long, 6> given{};
  va_list list;
  va_start(list, number);
  for (long& each : given) each = va_arg(list, long);
  va_end(list);
  if (number == SYS_perf_event_open) {
    return open_event(*std::bit_cast<const perf_event_attr*>(given[0]), given[1], given[2],
                      static_cast<int>(given[3]), given[4]);
  }
  static auto* const next = real<long(long, ...)>("syscall");
  return next(number, given[0], given[1], given[2], given[3], given[4], given[5]);
}

ssize_t read(int file, void* buffer, std::size_t bytes) {
  static auto* const next = real<decltype(read)>("read");
  const ssize_t got = next(file, buffer, bytes);
  const File* event = event_at(file);
  if (event == nullptr || got <= 0) return got;
  return falsify(*event, static_cast<std::uint64_t*>(buffer)) ? got : 0;
}

int close(int file) {
  static auto* const next = real<decltype(close)>("close");
  if (File* event = event_at(file)) event->open = false;
  return next(file);
}

void* fake_fopen(const char* path, const char* mode) asm("fopen64");
void* fake_fopen(const char* path, const char* mode) {
  const char* other = std::getenv("FAKE_PMU_CPUINFO");
  const bool replaced = other != nullptr && std::string_view(path) == "/proc/cpuinfo";
  return real<decltype(fake_fopen)>("fopen64")(replaced ? other : path, mode);
}

// Some builds of the C++ library call it by this name.
void* fake_short_fopen(const char* path, const char* mode) asm("fopen");
void* fake_short_fopen(const char* path, const char* mode) { return fake_fopen(path, mode); }
}
#pragma GCC visibility pop
