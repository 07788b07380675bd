// What Linux says of this machine and this process. `root` is where /proc and /sys are found.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace tw {

class Topology;

/// The memory that this process can still take: the least of what is free, what its cgroups leave
/// (containers, Slurm) and what its ulimits leave.
std::uint64_t available_memory(const std::filesystem::path& root = "/");

/// The CPUs' worth of time that its cgroups allow, as set by `docker --cpus`, if they limit it.
std::optional<double> cpu_quota(const std::filesystem::path& root = "/");

/// Since the program started. Unlike getrusage, it leaves out the process that started it.
std::optional<std::uint64_t> peak_rss_bytes();

/// Gives freed memory back to Linux, and makes the peak start again from what is left.
void forget_peak_rss();

/// The setting of transparent huge pages: always, madvise or never.
std::optional<std::string> huge_page_setting(const std::filesystem::path& root = "/");

/// The size of a transparent huge page, unless they are off.
std::optional<std::uint64_t> huge_page_size(const std::filesystem::path& root = "/");

std::uint64_t small_page_size();

/// The CPU time since boot, in seconds, that all CPUs but `ours` have spent in programs.
double busy_seconds_beside(const std::vector<unsigned>& ours,
                           const std::filesystem::path& root = "/");

/// How much of the process's memory is in transparent huge pages now.
std::optional<std::uint64_t> huge_page_bytes();

/// The cores of a hybrid CPU that are alike.
struct CoreKind {
  std::string name;        // of their PMU, such as cpu_core, or else hwloc's
  std::uint32_t pmu_type;  // 0 if all kinds have the same
  std::vector<unsigned> cpus;
};

/// The fastest first. Empty unless the CPU is hybrid.
std::vector<CoreKind> core_kinds(const Topology& topology, const std::filesystem::path& root = "/");

/// The first line of a file, or nothing.
std::string first_line(const std::filesystem::path& file);

/// The file of the running program.
std::filesystem::path this_program();

/// A path under the folder that holds the program's bin/.
std::filesystem::path installed(const std::filesystem::path& relative);

/// The names of the files in such a folder, in order and without their extensions.
std::vector<std::string> installed_names(const std::filesystem::path& relative);

struct SystemName {
  std::string host;
  std::string kernel;
  std::string architecture;
};

SystemName system_name();

}  // namespace tw
