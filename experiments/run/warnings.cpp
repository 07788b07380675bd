#include "experiments/run/warnings.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cstdlib>

#include "base/text.hpp"
#include "experiments/host/host.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

std::string why_few_threads(const PassSetup& setup, std::size_t threads) {
  const Pin& pin = setup.config.pin;
  if (const auto quota = cpu_quota(); quota && *quota <= static_cast<double>(threads))
    return fmt::format("a cgroup allows only {:.3g} CPUs' worth of time", *quota);
  if (pin.policy == Pin::Policy::list && threads == pin.list.size())
    return "--pin names no more CPUs";
  if (threads == setup.topology.cpus().size()) return "the process may use no more CPUs";
  if (threads == setup.provision.cores.cpus.size()) return "only a --pin list mixes kinds of core";
  return threads == openmp_thread_limit() ? "OMP_THREAD_LIMIT allows no more"
                                          : "OpenMP started no more";
}

void add_bindings(const PassSetup& setup, const RealPass& pass, std::vector<Caveat>& found) {
  for (std::size_t thread = 0; thread < pass.report.threads.size(); ++thread) {
    const std::string planned = cpu_list_text(setup.provision.threads[thread]);
    const std::string bound = cpu_list_text(pass.report.threads[thread].binding.allowed);
    if (planned == bound) continue;
    found.push_back(
        {"unbound", fmt::format("thread {} was to be bound to CPU {}, but its binding reads back "
                                "as {}",
                                thread, planned, bound.empty() ? "unknown" : bound)});
    return;
  }
}

}  // namespace

std::vector<Caveat> warnings_of_setup(const PassSetup& setup) {
  std::vector<Caveat> found;
  if (setup.config.huge_pages == HugePages::on && setup.provision.settings.huge_page_bytes == 0) {
    found.push_back(
        {"small_pages",
         "transparent huge pages are off, so the timed pass has none; see twstudy doctor"});
  }
  std::vector<const char*> names{"OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY",
                                 "KMP_AFFINITY"};
  std::erase_if(names, [](const char* name) { return std::getenv(name) == nullptr; });
  if (!names.empty() && setup.config.scheduling == Scheduling::threads) {
    found.push_back({"environment", fmt::format("{} is ignored; --pin places the threads",
                                                fmt::join(names, " is ignored, and "))});
  }
  if (setup.provision.cores.mixed) {
    found.push_back(
        {"mixed_cores", "--pin mixes kinds of core, so the PEs run at different speeds"});
  }
  return found;
}

bool is_oversubscribed(const PassSetup& setup, const RealPass& pass) {
  const PeId pes = setup.provision.settings.pes;
  return pass.report.threads.size() < pes || cpu_quota().value_or(pes) < pes;
}

std::vector<Caveat> warnings_of_timed_pass(const PassSetup& setup, const RealPass& pass) {
  std::vector<Caveat> found;
  const Settings& settings = setup.provision.settings;
  const std::size_t threads = pass.report.threads.size();
  if (is_oversubscribed(setup, pass) && setup.config.scheduling == Scheduling::threads) {
    found.push_back(
        {"oversubscribed",
         fmt::format("{} took turns on {} ({}), so the event rate does not show scaling",
                     counted(settings.pes, "PE"), counted(threads, "thread"),
                     why_few_threads(setup, threads))});
  }
  add_bindings(setup, pass, found);

  const EventCounts& events = pass.report.outcome.events;
  if (2 * (events.rolled_back - events.forced) > events.processed - events.forced) {
    found.push_back(
        {"waste", fmt::format("{}% of the work was rolled back; try fewer --procs, more LPs for "
                              "each PE, or {} to hold the PEs back",
                              100 * events.rolled_back / events.processed,
                              settings.only_pool_bounds_optimism() ? "--optimism adaptive"
                                                                   : "--history-limit 4")});
  }
  if (const auto [count, time, lp, delay] = pass.report.outcome.lost_delays; count != 0) {
    found.push_back(
        {"lost_delays",
         fmt::format("positive delays were lost to rounding in {} of the events processed, first a "
                     "delay of {} from LP {} at time {}, so those events ran with no delay; use "
                     "longer delays, or start the clock nearer to 0",
                     counted(count, "send"), delay, lp, number_text(time))});
  }
  return found;
}

std::vector<Caveat> warnings_at_end(const RunConfig& config, const std::vector<Metric>& metrics) {
  std::vector<Caveat> found;
  for (const Metric& metric : metrics) {
    if (std::ranges::count(metric.flags, flag::partly_scheduled) == 0) continue;
    found.push_back({flag::partly_scheduled,
                     fmt::format("{} is an estimate, since it lost its counter for a part of the "
                                 "run; stop other users of the PMU",
                                 metric.name)});
  }
  for (const std::string& name :
       changed_inputs(config.model.info, config.parameters, config.input_hashes)) {
    found.push_back(
        {"changed_input",
         fmt::format("the file of parameter {} changed during the run, so a sweep would run it "
                     "again; if the model writes that file, let the parameter name only a part of "
                     "its path",
                     name)});
  }
  return found;
}

}  // namespace tw
