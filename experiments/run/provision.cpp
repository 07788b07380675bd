#include "experiments/run/provision.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/errors.hpp"
#include "base/text.hpp"
#include "counters/model/cache_model.hpp"
#include "experiments/host/host.hpp"
#include "experiments/run/modelled_pass.hpp"
#include "experiments/run/pilot.hpp"
#include "sim/drivers/threads.hpp"

namespace tw {
namespace {

/// Each PE has pages of its own, and so has what they share. The last of each may be nearly empty.
double slack_of(std::uint64_t huge_page, PeId pes) {
  return static_cast<double>(huge_page) * (pes + 1);
}

double modelling_bytes(const Machine& machine, PeId pes, double run_bytes, bool huge_pages) {
  return CacheModel::bytes_needed(
      machine, pes, run_bytes + (huge_pages ? slack_of(traced_huge_page(machine), pes) : 0));
}

}  // namespace

std::uint64_t page_bytes_of(const Settings& settings) {
  return std::max<std::uint64_t>(settings.huge_page_bytes, small_page_size());
}

Provisioner::Provisioner(const Topology& topology)
    : topology_(topology),
      available_memory_(available_memory()),
      huge_page_size_(huge_page_size()),
      // More threads than a cgroup has time for would spin, waiting for those that it has stopped.
      most_threads_(static_cast<unsigned>(
          std::min<double>(openmp_thread_limit(), std::ceil(cpu_quota().value_or(max_pes))))),
      kinds_(core_kinds(topology)),
      chooser_(topology) {}

Provision Provisioner::provide(const RunConfig& config) {
  const unsigned most_threads = config.scheduling == Scheduling::threads ? most_threads_ : 1;
  const PeId pes = config.settings.pes;
  const Cores cores =
      choose_cores(topology_.cpus(), kinds_, config.pin, std::min(pes, most_threads));
  Provision provision{config.settings, cores,
                      plan_threads(cores.cpus, config.pin, pes, most_threads),
                      chooser_.choose(config.counters, cores)};
  if (asks_for_pilot(config.settings) && config.needs.lps > most_profiled_lps) {
    throw InputError(fmt::format("--mapping profile takes at most {} LPs, not {}; use another",
                                 most_profiled_lps, config.needs.lps));
  }
  choose_pages(config, provision);
  budget_memory(config, provision);
  return provision;
}

void Provisioner::turn_to_cache_model(RunConfig config, const std::string& reason,
                                      Provision& provision) {
  config.counters.source = Counters::model;
  provision.counters = chooser_.choose(config.counters, provision.cores);
  provision.counters.reason = reason;
  choose_pages(config, provision);
  budget_memory(config, provision);
}

bool Provisioner::models_caches(const RunConfig& config) {
  const Cores cores = choose_cores(topology_.cpus(), kinds_, config.pin, config.settings.pes);
  return chooser_.choose(config.counters, cores).source == Counters::model;
}

bool Provisioner::can_measure(PeId pes) {
  const Cores usual = choose_cores(topology_.cpus(), kinds_, {}, pes);
  return pes <= usable_cores(topology_) && is_hardware(chooser_.choose({}, usual).source);
}

/// `auto` gives huge pages to a model that fills one, unless they would take much of the memory.
void Provisioner::choose_pages(const RunConfig& config, Provision& provision) const {
  const Footprint& needs = config.needs;
  const PeId pes = config.settings.pes;
  const double model_bytes =
      static_cast<double>(config.settings.state_bytes) * needs.lps + needs.event_bytes;
  const bool is_automatic = config.huge_pages == HugePages::automatic;
  const auto wants = [&](std::optional<std::uint64_t> size) {
    return size && (is_automatic ? model_bytes >= static_cast<double>(*size)
                                 : config.huge_pages == HugePages::on);
  };
  const auto affords = [&](std::string_view pass, double bytes) {
    if (bytes < static_cast<double>(available_memory_) / (is_automatic ? 2 : 1)) return true;
    if (is_automatic) return false;
    throw InputError(
        fmt::format("with huge pages for {}, the {} would need about {} of the {} available; use "
                    "--huge-pages off, or fewer PEs",
                    counted(pes, "PE"), pass, bytes_text(bytes), bytes_text(available_memory_)));
  };

  if (wants(huge_page_size_) && affords("timed pass", slack_of(*huge_page_size_, pes))) {
    provision.settings.huge_page_bytes = *huge_page_size_;
  }
  if (const auto& machine = provision.counters.machine) {
    const bool is_host = !config.counters.machine || !config.counters.machine->described;
    provision.models_huge_pages =
        (is_host ? provision.settings.huge_page_bytes != 0 : wants(machine->huge_page_bytes)) &&
        affords("cache model",
                modelling_bytes(*machine, pes, 0, true) - modelling_bytes(*machine, pes, 0, false));
  }
}

/// Refuses a run that cannot start, and holds one that can to the memory there is.
void Provisioner::budget_memory(const RunConfig& config, Provision& provision) const {
  const Footprint& needs = config.needs;
  Settings& settings = provision.settings;
  const double own = needs.lp_bytes + std::max(needs.event_bytes, needs.pool_bytes);
  const auto& machine = provision.counters.machine;
  const double modelling =
      machine ? modelling_bytes(*machine, settings.pes, own, provision.models_huge_pages) : 0;
  const double available = 0.95 * static_cast<double>(available_memory_);
  if (machine && CacheModel::bytes_needed(*machine, settings.pes, 0) >= available) {
    throw InputError(
        fmt::format("the cache model needs about {} for {} with these caches, and {} is available; "
                    "use fewer PEs or a smaller --machine",
                    bytes_text(modelling), counted(settings.pes, "PE"), bytes_text(available)));
  }
  if (needs.pool_bytes != 0 && own + modelling >= available) {
    throw InputError(fmt::format(
        "the run needs about {} of memory with its pool of buffers, and {} is available; lower "
        "--buffers, or make the model smaller",
        bytes_text(own + modelling), bytes_text(available)));
  }
  // A quarter is kept for what the limit does not count: channels, and pools that are part full.
  const double for_events = 0.75 * (available - modelling - needs.lp_bytes);
  if (needs.event_bytes >= for_events) {
    throw InputError(fmt::format(
        "the run needs about {} of memory for {} LPs and their events, and {} is available; "
        "make the model{} smaller",
        bytes_text(needs.lp_bytes + needs.event_bytes / 0.75 + modelling), needs.lps,
        bytes_text(available),
        settings.state_bytes > needs.state_bytes ? " or --state-bytes" : ""));
  }
  settings.machine_memory = static_cast<std::uint64_t>(available - modelling);
  settings.memory_limit =
      std::min(config.memory_limit.value_or(unlimited), static_cast<std::uint64_t>(for_events));
}

}  // namespace tw
