#include "experiments/run/verification.hpp"

#include <fmt/format.h>

#include <cmath>

#include "base/standard_output.hpp"
#include "experiments/verify/round_trips.hpp"
#include "ross/program.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

using namespace std::chrono_literals;

constexpr std::uint64_t short_check_events = 100'000;
constexpr auto short_check_time = 400ms;

// A round trip is slow, and most faults show in many events. So a search first tries a sample.
constexpr unsigned first_stride = 61;

// With many rollbacks or large containers, pss may take so many times as long as the timed pass.
constexpr double pss_slowness = 4;

// Every part of a model has seq, but pss may have to be compiled.
constexpr double seconds_to_compile = 4;

bool may_differ_from_seq(const Settings& settings) {
  return settings.pes > 1 || mode_info(settings.mode).replaces_forward;
}

/// Nothing of it is measured, so it has the settings that are quickest.
Outcome run_reference(const PassSetup& setup, std::string_view mode, double end) {
  const Settings& asked = setup.provision.settings;
  Settings settings{.mode = mode,
                    .end = end,
                    .seed = asked.seed,
                    .state_bytes = setup.config.needs.state_bytes,
                    .zero_delay_limit = asked.zero_delay_limit,
                    .machine_memory = asked.machine_memory,
                    .digests_events = asked.digests_events,
                    .huge_page_bytes = asked.huge_page_bytes,
                    .wants_results = false};
  const bool commits = setup.config.model.info.commits;
  CommitLog log{.calls = std::vector<std::uint64_t>(commits ? setup.lps() : 0), .is_silent = true};
  if (commits) settings.commits = &log;
  if (mode_info(mode).is_parallel()) {
    settings.pes = asked.pes;
    settings.mapping = asked.mapping;
    settings.pe_of = asked.pe_of;
    settings.memory_limit = asked.machine_memory / 2;
  }
  const Muted muted;
  if (mode == "seq" || !setup.config.model.source)
    return run_real_pass(setup, settings, "verifying").report.outcome;
  RunConfig config = setup.config;  // another part has its own copy of the model's globals
  config.model.module = Module(ModuleFile(config.model.file_of({mode})));
  PassSetup in_part{config, setup.topology, setup.control, setup.provision};
  in_part.model = prepare_for_threads(in_part);
  return run_real_pass(in_part, settings, "verifying").report.outcome;
}

/// What is wrong with an event that is not undone exactly. Empty if there is none.
std::string find_undo_fault(const PassSetup& setup, double end) {
  const Muted muted;
  if (setup.config.program && !mode_info(setup.config.settings.mode).can_roll_back()) return {};
  RoundTripSetup search{setup.config, setup.provision.settings, setup.control.interrupt,
                        setup.progress_of("the results are wrong; looking for the cause")};
  search.settings.end = end;
  search.settings.memory_limit = search.settings.machine_memory;
  try {
    if (setup.config.program) return check_round_trips(search), "";
    search.stride = first_stride;
    check_round_trips(search);
    search.stride = 1;
    search.most_events = 2 * check_round_trips(search).events;  // a wrong order may breed more
    search.has_stragglers = true;
    check_round_trips(search);
  } catch (const UndoFault& fault) {
    return fault.what();
  } catch (const RunError&) {  // it cannot get that far
  }
  return {};
}

}  // namespace

void run_short_check(const PassSetup& setup) try {
  const Settings& settings = setup.provision.settings;
  if (setup.config.program &&
      (!mode_info(settings.mode).can_roll_back() || settings.digests_events))
    return;
  const Muted muted;
  check_round_trips({setup.config, settings, setup.control.interrupt, setup.progress_of("checking"),
                     short_check_events, short_check_time});
} catch (const UndoFault&) {
  throw;
} catch (const RunError&) {  // the timed pass will meet it, or has the memory that this one lacks
} catch (const std::bad_alloc&) {
}

bool needs_reference(const RunConfig& config, const Outcome& outcome) {
  if (mode_info(config.settings.mode).copies() && !config.model.is_users_own()) return false;
  return may_differ_from_seq(config.settings) || outcome.events.rolled_back != 0;
}

std::string_view reference_mode(const DriverReport& timed) {
  const EventCounts& events = timed.outcome.events;
  const double useful_threads = static_cast<double>(timed.threads.size()) *
                                (1 - timed.waiting_share()) *
                                static_cast<double>(events.committed) /
                                static_cast<double>(std::max<std::uint64_t>(1, events.processed));
  const bool seq_is_slow = useful_threads * timed.seconds > seconds_to_compile;
  return useful_threads > pss_slowness && seq_is_slow ? "pss" : "seq";
}

bool may_verify_in_pss(PeId pes) { return pes > pss_slowness; }

void Reference::run_ahead() try {
  const Settings& settings = setup_.provision.settings;
  const bool may_be_needed = may_differ_from_seq(settings) || settings.undo_share != 0;
  if (may_be_needed && setup_.control.known.digests.empty())
    outcome_ = run_reference(setup_, "seq", settings.end);
} catch (const RunError&) {  // the timed pass will meet it, and show what the program has printed
}

void Reference::approve(const Outcome& timed, std::string_view mode) {
  const bool is_known =
      setup_.control.known.digests == digest_text(timed.digest) + digest_text(timed.commit_digest);
  if (is_known || !needs_reference(setup_.config, timed)) return;
  if (!outcome_) outcome_ = run_reference(setup_, mode, setup_.provision.settings.end);
  require_agreement(timed, *outcome_, fmt::format("a run in mode {}", mode));
}

void explain(const PassSetup& setup, const Disagreement& error) {
  const Settings& settings = setup.provision.settings;
  std::string cause = find_undo_fault(setup, settings.end);
  if (cause.empty() && setup.config.program) {
    const std::string place = setup.config.program->what_differs();
    cause = fmt::format(
        "{}no single event shows why; look for a call such as rand(), and for memory that LPs "
        "share. "
        "Only a sum of integers there is sure to come out the same, since LPs roll back one by one",
        place.empty() ? "" : "they differ in " + place + ", but ");
  } else if (cause.empty()) {
    cause =
        mode_info(settings.mode).is_generated()
            ? "no single event shows why. If --mode pss is right, the fault is rcc's; report it"
            : "no single event shows why; look for what a handler keeps or reads outside State, "
              "such as a library's variables";
  }
  throw RunError(fmt::format("{}: {}", error.what(), cause));
}

void explain(const PassSetup& setup, const HandlerFault& error) {
  const Settings& settings = setup.provision.settings;
  if (!may_differ_from_seq(settings)) throw error;
  const double just_after = std::min(settings.end, std::nextafter(error.time, settings.end));
  try {
    run_reference(setup, "seq", just_after);
  } catch (const RunError&) {
    throw error;
  }
  const std::string cause = find_undo_fault(setup, just_after);
  if (cause.empty()) throw error;
  throw RunError(fmt::format("{}. Mode seq has no such error: {}", error.what(), cause));
}

}  // namespace tw
