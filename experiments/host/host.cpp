#include "experiments/host/host.hpp"

#include <malloc.h>
#include <sys/resource.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <sstream>

#include "base/parse.hpp"
#include "sim/core/simulation.hpp"
#include "sim/placement/topology.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

/// The number at `place` among the words of a file. None for a word such as "max" or "-1".
std::optional<std::uint64_t> number_at(const fs::path& file, int place = 0) {
  std::ifstream in(file);
  std::string skipped;
  while (place-- > 0) in >> skipped;
  std::int64_t value = 0;
  if (in >> value && value >= 0) return value;
  return std::nullopt;
}

/// The bytes on the line of a file that starts with the word `key`.
std::optional<std::uint64_t> bytes_under(const fs::path& file, std::string_view key) {
  std::ifstream in(file);
  for (std::string line; std::getline(in, line);) {
    std::istringstream words(line);
    std::string first;
    std::uint64_t value = 0;
    if (words >> first >> value && first == key) return line.ends_with("kB") ? value << 10 : value;
  }
  return std::nullopt;
}

/// The folders of this process's cgroup and of those above it, in version 2 and in version 1's
/// tree for `controller`. In a container only the topmost may exist.
std::vector<fs::path> cgroup_folders(const fs::path& root, std::string_view controller) {
  std::vector<fs::path> folders;
  std::ifstream in(root / "proc/self/cgroup");
  for (std::string line; std::getline(in, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string listed = line.substr(first + 1, second - first - 1);
    if (!listed.empty() && std::ranges::count(split(listed, ','), controller) == 0) continue;
    fs::path folder = root / "sys/fs/cgroup" / (listed.empty() ? "" : controller);
    folders.push_back(folder);
    for (const fs::path& part : fs::path(line.substr(second + 1)).relative_path()) {
      folders.push_back(folder /= part);
    }
  }
  return folders;
}

}  // namespace

std::uint64_t available_memory(const fs::path& root) {
  std::uint64_t least = bytes_under(root / "proc/meminfo", "MemAvailable:").value_or(unlimited);
  const auto cap = [&](std::optional<std::uint64_t> limit, std::optional<std::uint64_t> used) {
    if (limit) least = std::min(least, *limit - std::min(*limit, used.value_or(0)));
  };
  // A cgroup's file cache gives way, so only anonymous memory counts as used.
  for (const fs::path& folder : cgroup_folders(root, "memory")) {
    const fs::path stat = folder / "memory.stat";
    cap(number_at(folder / "memory.max"), bytes_under(stat, "anon"));
    cap(number_at(folder / "memory.limit_in_bytes"), bytes_under(stat, "total_rss"));
  }
  for (const auto& [resource, key] : {std::pair{RLIMIT_AS, "VmSize:"}, {RLIMIT_DATA, "VmData:"}}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
      cap(limit.rlim_cur, bytes_under(root / "proc/self/status", key));
    }
  }
  return least;
}

std::optional<double> cpu_quota(const fs::path& root) {
  std::optional<double> least;
  const auto cap = [&](std::optional<std::uint64_t> time, std::optional<std::uint64_t> period) {
    if (!time || !period || *period == 0) return;
    const double cpus = static_cast<double>(*time) / static_cast<double>(*period);
    least = std::min(cpus, least.value_or(cpus));
  };
  for (const fs::path& folder : cgroup_folders(root, "cpu")) {
    cap(number_at(folder / "cpu.max"), number_at(folder / "cpu.max", 1));
    cap(number_at(folder / "cpu.cfs_quota_us"), number_at(folder / "cpu.cfs_period_us"));
  }
  return least;
}

std::optional<std::uint64_t> peak_rss_bytes() { return bytes_under("/proc/self/status", "VmHWM:"); }

void forget_peak_rss() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  std::ofstream("/proc/self/clear_refs") << "5";
}

std::optional<std::string> huge_page_setting(const fs::path& root) {
  std::ifstream in(root / "sys/kernel/mm/transparent_hugepage/enabled");
  for (std::string word; in >> word;) {
    if (word.starts_with('[')) return word.substr(1, word.size() - 2);
  }
  return std::nullopt;
}

std::optional<std::uint64_t> huge_page_size(const fs::path& root) {
  if (huge_page_setting(root).value_or("never") == "never") return std::nullopt;
  return number_at(root / "sys/kernel/mm/transparent_hugepage/hpage_pmd_size");
}

std::uint64_t small_page_size() { return static_cast<std::uint64_t>(sysconf(_SC_PAGESIZE)); }

double busy_seconds_beside(const std::vector<unsigned>& ours, const fs::path& root) {
  std::uint64_t ticks = 0;
  std::ifstream in(root / "proc/stat");
  for (std::string line; std::getline(in, line) && line.starts_with("cpu");) {
    if (line.starts_with("cpu ")) continue;  // the sum
    std::istringstream words(line.substr(3));
    unsigned cpu = 0;
    std::uint64_t user = 0;
    std::uint64_t nice = 0;
    std::uint64_t system = 0;
    words >> cpu >> user >> nice >> system;
    if (std::ranges::count(ours, cpu) == 0) ticks += user + nice + system;
  }
  return static_cast<double>(ticks) / static_cast<double>(sysconf(_SC_CLK_TCK));
}

std::optional<std::uint64_t> huge_page_bytes() {
  return bytes_under("/proc/self/smaps_rollup", "AnonHugePages:");
}

std::vector<CoreKind> core_kinds(const Topology& topology, const fs::path& root) {
  std::vector<CoreKind> kinds;
  std::error_code unreadable;
  for (const auto& pmu :
       fs::directory_iterator(root / "sys/bus/event_source/devices", unreadable)) {
    const std::vector<unsigned> cpus = cpus_in_list(first_line(pmu.path() / "cpus"));
    const auto type = number_at(pmu.path() / "type");
    if (cpus.empty() || !type) continue;
    kinds.push_back({pmu.path().filename(), static_cast<std::uint32_t>(*type), cpus});
  }
  const auto rank = [&](const CoreKind& kind) {
    const fs::path cpu =
        root / "sys/devices/system/cpu" / ("cpu" + std::to_string(kind.cpus.front()));
    return std::tuple(kind.name == "cpu_core", number_at(cpu / "cpu_capacity"), kind.cpus.size(),
                      kind.name);
  };
  std::ranges::sort(kinds, std::greater(), rank);
  if (kinds.size() > 1) return kinds;
  kinds.clear();  // AMD's kinds have one PMU between them
  for (const auto& [name, cpus] : topology.core_types()) kinds.push_back({name, 0, cpus});
  if (kinds.size() == 1) kinds.clear();
  return kinds;
}

std::string first_line(const fs::path& file) {
  std::ifstream in(file);
  std::string line;
  std::getline(in, line);
  return line;
}

fs::path this_program() { return fs::read_symlink("/proc/self/exe"); }

fs::path installed(const fs::path& relative) {
  return this_program().parent_path().parent_path() / relative;
}

std::vector<std::string> installed_names(const fs::path& relative) {
  std::vector<std::string> names;
  std::error_code unreadable;
  for (const fs::directory_entry& entry : fs::directory_iterator(installed(relative), unreadable)) {
    if (!entry.is_directory(unreadable)) names.push_back(entry.path().stem());
  }
  std::sort(names.begin(), names.end());
  return names;
}

SystemName system_name() {
  utsname name{};
  uname(&name);
  return {name.nodename, std::string(name.sysname) + " " + name.release, name.machine};
}

}  // namespace tw
