#include "experiments/host/diagnosis.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <set>
#include <system_error>

#include "base/text.hpp"
#include "experiments/host/host.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

class Examination {
 public:
  Examination(fs::path root, const PmuAccess& access)
      : root_(std::move(root)), access_(access), refusal_(access.refusal) {}

  std::vector<Diagnosis> diagnoses() const {
    std::vector<Diagnosis> all{paranoia(), container(),  virtual_machine(), watchdog(),
                               governor(), huge_pages(), balancing(),       quota()};
    const bool explained = std::ranges::count(all, Diagnosis::blocks, &Diagnosis::status) != 0;
    all.insert(all.begin(), pmu(explained));
    return all;
  }

 private:
  bool denied() const { return refusal_ == EACCES || refusal_ == EPERM || refusal_ == ENOSYS; }
  bool exists(const char* path) const {
    std::error_code unreadable;
    return fs::exists(root_ / path, unreadable);
  }
  std::string setting(const std::string& name) const {
    return first_line(root_ / "proc/sys/kernel" / name);
  }
  bool out_of_files() const { return refusal_ == EMFILE || refusal_ == ENFILE; }
  int paranoia_level() const { return std::atoi(setting("perf_event_paranoid").c_str()); }
  bool too_paranoid() const { return refusal_ == EACCES && paranoia_level() > 2; }

  Diagnosis pmu(bool explained) const {
    if (refusal_ == 0 && access_.has_dead_events) {
      return {"pmu", Diagnosis::blocks,
              "some counters are dead: they open, but read 0 for accesses that must miss",
              "run on bare metal, or have the hypervisor allow all events"};
    }
    if (refusal_ == 0) return {"pmu", Diagnosis::ok, "this process may use the CPU's counters"};
    if (out_of_files()) {
      return {"pmu", Diagnosis::blocks,
              "the process may open no more files, and each counter is one", "raise ulimit -n"};
    }
    const std::string error = std::generic_category().message(refusal_);
    const std::string text = denied() ? fmt::format("perf_event_open is refused ({})", error)
                             : refusal_ == EBUSY ? "another program has the PMU to itself"
                                                 : "the kernel offers no PMU";
    if (explained) return {"pmu", Diagnosis::noise, text, "mend the line below that says 'blocks'"};
    return {"pmu", Diagnosis::blocks, text,
            denied()
                ? "allow it in the seccomp or SELinux policy, on a kernel with CONFIG_PERF_EVENTS"
            : refusal_ == EBUSY ? "stop the profiler or monitor that holds it"
                                : "boot a kernel that knows this CPU"};
  }

  /// PAPI 7.0 reads the level itself, and gives up at 3 without trying.
  Diagnosis paranoia() const {
    const std::string topic = "perf_event_paranoid";
    const std::string level = setting(topic);
    if (level.empty()) return {topic, Diagnosis::ok, "this kernel has no such setting"};
    const std::string text = "kernel.perf_event_paranoid is " + level;
    const std::string remedy = "sudo sysctl kernel.perf_event_paranoid=2";
    if (paranoia_level() <= 2) return {topic, Diagnosis::ok, text + ", so any user may count"};
    if (too_paranoid())
      return {topic, Diagnosis::blocks, text + ", so only root may count", remedy};
    if (refusal_ == 0 && access_.papi_obstacle.find("paranoid") != std::string::npos) {
      return {topic, Diagnosis::blocks,
              text + ", which turns this PAPI off even for root; --counters perf still works",
              remedy};
    }
    return {topic, Diagnosis::noise, text + ", so users other than root cannot count", remedy};
  }

  Diagnosis container() const {
    if (!exists(".dockerenv") && !exists("run/.containerenv") && !exists(".singularity.d") &&
        !exists("run/systemd/container")) {
      return {"container", Diagnosis::ok, "twstudy is not in a container"};
    }
    if (!denied() || too_paranoid()) {
      return {"container", Diagnosis::ok,
              "twstudy is in a container, but nothing shows that it blocks counting"};
    }
    return {"container", Diagnosis::blocks, "this container may not call perf_event_open",
            "start it with --cap-add PERFMON, or run outside it"};
  }

  bool is_virtual() const {
    std::ifstream in(root_ / "proc/cpuinfo");
    for (std::string word; in >> word;) {
      if (word == "hypervisor") return true;
    }
    // Only x86 has that flag.
    const std::string product = first_line(root_ / "sys/class/dmi/id/product_name");
    return product.find("Virtual") != std::string::npos ||
           !first_line(root_ / "sys/hypervisor/type").empty() ||
           exists("proc/device-tree/hypervisor") ||
           first_line(root_ / "proc/device-tree/compatible").starts_with("linux,dummy-virt");
  }

  Diagnosis virtual_machine() const {
    if (!is_virtual())
      return {"virtual_machine", Diagnosis::ok, "nothing shows that this machine is virtual"};
    if (refusal_ != 0 && refusal_ != EBUSY && !denied() && !out_of_files()) {
      return {"virtual_machine", Diagnosis::blocks, "this virtual machine has no PMU",
              "run on bare metal, or have the host pass the PMU through"};
    }
    return {"virtual_machine", Diagnosis::noise,
            "this machine is virtual: other guests share its caches, and its page walks are longer",
            "take figures to publish on bare metal"};
  }

  Diagnosis watchdog() const {
    if (setting("nmi_watchdog") != "1")
      return {"nmi_watchdog", Diagnosis::ok, "the watchdog is off, so it takes no counter"};
    return {"nmi_watchdog", Diagnosis::noise,
            "the watchdog takes a counter, which can cost a further pass",
            "sudo sysctl kernel.nmi_watchdog=0"};
  }

  Diagnosis governor() const {
    std::set<std::string> names;
    std::error_code unreadable;
    for (const auto& policy :
         fs::directory_iterator(root_ / "sys/devices/system/cpu/cpufreq", unreadable)) {
      names.insert(first_line(policy.path() / "scaling_governor"));
    }
    names.erase("");
    if (names.empty())
      return {"governor", Diagnosis::ok, "Linux does not change the CPUs' frequency here"};
    if (names == std::set<std::string>{"performance"})
      return {"governor", Diagnosis::ok, "the performance governor keeps the frequency high"};
    return {"governor", Diagnosis::noise,
            fmt::format("the {} governor lets the frequency vary", fmt::join(names, " or ")),
            "sudo cpupower frequency-set --governor performance"};
  }

  Diagnosis huge_pages() const {
    if (const auto size = huge_page_size(root_)) {
      return {"huge_pages", Diagnosis::ok, "a run can have huge pages of " + bytes_text(*size)};
    }
    return {"huge_pages", Diagnosis::noise,
            "transparent huge pages are off, so every run has small pages",
            "echo madvise | sudo tee /sys/kernel/mm/transparent_hugepage/enabled"};
  }

  Diagnosis balancing() const {
    if (std::atoi(setting("numa_balancing").c_str()) == 0)
      return {"numa_balancing", Diagnosis::ok, "pages stay on the NUMA node where they start"};
    return {"numa_balancing", Diagnosis::noise, "the kernel unmaps and moves pages during a run",
            "sudo sysctl kernel.numa_balancing=0"};
  }

  Diagnosis quota() const {
    const auto cpus = cpu_quota(root_);
    if (!cpus) return {"cpu_quota", Diagnosis::ok, "no cgroup limits the CPU time"};
    return {"cpu_quota", Diagnosis::noise,
            fmt::format("a cgroup allows {:.3g} CPUs' worth of time", *cpus),
            "use no more PEs than that, or a cpuset in place of the quota"};
  }

  fs::path root_;
  const PmuAccess& access_;
  int refusal_;
};

}  // namespace

std::vector<Diagnosis> examine_system(const fs::path& root, const PmuAccess& access) {
  return Examination(root, access).diagnoses();
}

}  // namespace tw
