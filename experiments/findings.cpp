#include "experiments/findings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <set>
#include <system_error>

#include "experiments/host.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

class Examination {
 public:
  Examination(fs::path root, int refusal) : root_(std::move(root)), refusal_(refusal) {}

  std::vector<Finding> findings() const {
    std::vector<Finding> all{paranoia(), container(),  virtual_machine(), watchdog(),
                             governor(), huge_pages(), balancing(),       quota()};
    const bool explained = std::any_of(
        all.begin(), all.end(), [](const Finding& each) { return each.status == Finding::blocks; });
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
  bool too_paranoid() const {
    return refusal_ == EACCES && std::atoi(setting("perf_event_paranoid").c_str()) > 2;
  }

  Finding pmu(bool explained) const {
    if (refusal_ == 0) return {"pmu", Finding::ok, "the kernel counts this process's cycles"};
    const std::string error = std::generic_category().message(refusal_);
    const std::string text = denied() ? fmt::format("perf_event_open is refused ({})", error)
                             : refusal_ == EBUSY ? "another program has the PMU to itself"
                                                 : "the kernel offers no PMU";
    if (explained) return {"pmu", Finding::noise, text, "see what blocks it below"};
    return {"pmu", Finding::blocks, text,
            denied()
                ? "allow it in the seccomp or SELinux policy, on a kernel with CONFIG_PERF_EVENTS"
            : refusal_ == EBUSY ? "stop the profiler or monitor that holds it"
                                : "boot a kernel that knows this CPU"};
  }

  Finding paranoia() const {
    const std::string level = setting("perf_event_paranoid");
    const std::string text = "kernel.perf_event_paranoid is " + (level.empty() ? "absent" : level);
    if (!too_paranoid()) return {"perf_event_paranoid", Finding::ok, text};
    return {"perf_event_paranoid", Finding::blocks, text,
            "sudo sysctl kernel.perf_event_paranoid=2"};
  }

  Finding container() const {
    if (!exists(".dockerenv") && !exists("run/.containerenv") && !exists(".singularity.d") &&
        !exists("run/systemd/container")) {
      return {"container", Finding::ok, "none found"};
    }
    if (!denied() || too_paranoid()) return {"container", Finding::ok, "this is a container"};
    return {"container", Finding::blocks, "this container may not call perf_event_open",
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
           exists("proc/device-tree/hypervisor");
  }

  Finding virtual_machine() const {
    if (!is_virtual()) return {"virtual_machine", Finding::ok, "none found"};
    if (refusal_ != 0 && refusal_ != EBUSY && !denied()) {
      return {"virtual_machine", Finding::blocks, "this virtual machine has no PMU",
              "run on bare metal, or have the host pass the PMU through"};
    }
    return {"virtual_machine", Finding::noise,
            "other guests share the caches, and page walks are longer",
            "take figures to publish on bare metal"};
  }

  Finding watchdog() const {
    if (setting("nmi_watchdog") != "1") return {"nmi_watchdog", Finding::ok, "off"};
    return {"nmi_watchdog", Finding::noise, "it holds a counter, which can cost a further pass",
            "sudo sysctl kernel.nmi_watchdog=0"};
  }

  Finding governor() const {
    std::set<std::string> names;
    std::error_code unreadable;
    for (const auto& policy :
         fs::directory_iterator(root_ / "sys/devices/system/cpu/cpufreq", unreadable)) {
      names.insert(first_line(policy.path() / "scaling_governor"));
    }
    names.erase("");
    if (names.empty()) return {"governor", Finding::ok, "the kernel does not set the frequency"};
    if (names == std::set<std::string>{"performance"})
      return {"governor", Finding::ok, "performance"};
    return {"governor", Finding::noise,
            fmt::format("{} lets the frequency vary", fmt::join(names, " or ")),
            "sudo cpupower frequency-set --governor performance"};
  }

  Finding huge_pages() const {
    const std::string mode = huge_page_setting(root_).value_or("absent");
    const std::string text = "transparent huge pages: " + mode;
    if (mode == "always" || mode == "madvise") return {"huge_pages", Finding::ok, text};
    return {"huge_pages", Finding::noise, text + ", so --huge-pages has no effect",
            "echo madvise | sudo tee /sys/kernel/mm/transparent_hugepage/enabled"};
  }

  Finding balancing() const {
    if (std::atoi(setting("numa_balancing").c_str()) == 0)
      return {"numa_balancing", Finding::ok, "off"};
    return {"numa_balancing", Finding::noise, "the kernel unmaps and moves pages during a run",
            "sudo sysctl kernel.numa_balancing=0"};
  }

  Finding quota() const {
    const auto cpus = cpu_quota(root_);
    if (!cpus) return {"cpu_quota", Finding::ok, "none"};
    return {"cpu_quota", Finding::noise,
            fmt::format("a cgroup allows {:.3g} CPUs' worth of time", *cpus),
            "use no more PEs than that, or a cpuset in place of the quota"};
  }

  fs::path root_;
  int refusal_;
};

}  // namespace

std::vector<Finding> examine_system(const fs::path& root, int refusal) {
  return Examination(root, refusal).findings();
}

}  // namespace tw
