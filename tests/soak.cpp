// What scripts/soak runs: random models, modes, limits and schedules, each against mode seq.
#include <fmt/ranges.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>

#include "base/child.hpp"
#include "base/parse.hpp"
#include "tests/support/rig.hpp"

namespace tw::test {
namespace {

constexpr unsigned seconds_until_hung = 120;

/// Each is small and tightly coupled. One word is picked from each of the lists after its name.
const std::vector<std::vector<std::string>> models{
    {"storm --end=15", "lps=3|lps=12|lps=24|lps=70", "|zero=0.2|zero=0.7", "||grain=1|grain=10",
     "|population=10", "||echoes=20", "||lopsided=true", "|least=0.1|least=1"},
    {"braid", "lps=1|lps=3|lps=12|lps=40", "|zero=0.3", "|grain=0.25|grain=1", "||far=true",
     "|population=6", "|||traps=1500"},
    {"cascade", "|width=2|width=9", "|layers=6", "|zero=0.3", "|grain=0.25|grain=1",
     "||full=0|full=2|ring=true full=1|ring=true full=3", "|||traps=1500"},
    {"hoard --end=12", "lps=2|lps=9|lps=20", "most=3|most=20|most=300", "|zero=0.3",
     "|grain=0.25|grain=1", "|||traps=1500", "|least=0.25"},
    {"phold lps=16 --end=40", "population=1|population=4", "remote=0.2|remote=0.9", "|lookahead=0"},
    {"phold-stream --end=40", "lps=9|lps=30", "population=1|population=3"},
    {"pcs channels=6 move-mean=60 --end=1500", "grid=2|grid=4", "portables=5|portables=30"},
    {"atm --end=120", "fan-in=2|fan-in=3", "|buffer=3", "|load=1.2", "|aligned=true",
     "|idle-slots=false"},
    {"tcp share=3 buffer=3 --end=300", "flows=6|flows=12", "|service=0.5 delay=0.25 timeout=12"},
    {"matrix lps=12", "size=2|size=3|size=9"},
    {"walk lps=12 --end=10"}};

const std::vector<std::string> options{
    "|||--history-limit=1|--history-limit=3|--history-limit=40",
    "||--gvt-interval=1|--gvt-interval=7|--gvt-interval=100000",
    "||||--memory-limit=6K|--memory-limit=20K|--memory-limit=80K",
    "|--lookback=0|--lookback=0.3|--lookback=2",
    "||--warmup=30%|--cooldown=auto",
    "|||--prefetch=off",
    "|||||--extra-work=5",
    "||--mapping=blocks|--mapping=round-robin"};

enum class Driver { seeded, one_slow_pe, bursts, threads };
constexpr std::array driver_names{"interleaved", "with one slow PE", "in bursts", "on threads"};

/// All of it follows from its number.
struct Case {
  Case(unsigned case_number, const std::string& given_model) : number(case_number) {
    Chooser choose(number);
    const auto add_one_of = [&](std::string_view list) {
      const std::vector<std::string_view> choices = split(list, '|');
      const std::string_view choice = choices[choose.below(choices.size())];
      if (!choice.empty()) words += fmt::format("{}{}", words.empty() ? "" : " ", choice);
    };
    words = given_model;
    if (given_model.empty()) std::ranges::for_each(models[choose.below(models.size())], add_one_of);
    const RunConfig in_seq = configure(words + " --mode=seq");
    const ModelInfo& info = in_seq.model.info;
    std::vector<std::string_view> modes = info.modes;
    std::erase_if(modes, [&](auto mode) { return !can_run_in_parallel(in_seq, mode); });
    const std::string_view mode = modes[choose.below(modes.size())];
    words += fmt::format(" --mode={}", mode);
    if (mode_info(mode).can_roll_back())
      add_one_of("|||--undo-share=0.1|--undo-share=0.5|--undo-share=0.9");
    if (words.starts_with("hoard") && mode == "rc") words += " rummages=false";
    if (mode_info(mode).has_classic && !info.has_containers && choose.below(2) == 0) {
      words += classic_switches(choose);
      add_one_of("||--buffers=60|--buffers=150|--buffers=400|--buffers=3000|--buffers=40K");
      add_one_of("|--period=1|--period=3|--period=17");
    } else {
      add_one_of("|--period=1|--period=3|--period=17|--period=auto");
    }
    words += fmt::format(" --seed={}", choose.below(1000));
    add_one_of("--procs=1|--procs=2|--procs=2|--procs=3|--procs=4|--procs=6|--procs=9|--procs=33");
    std::ranges::for_each(options, add_one_of);
    driver = static_cast<Driver>(choose.below(driver_names.size()));
  }

  Outcome drive(const RunConfig& config) const {
    OneSlowPe lopsided(number % config.settings.pes, 30, number);
    Bursts bursts(number);
    if (driver == Driver::threads)
      return race(config, std::min(config.settings.pes, 2 + number % 2));
    if (driver == Driver::seeded) return interleave(config, number);
    return driver == Driver::bursts ? interleave(config, bursts) : interleave(config, lopsided);
  }

  std::string text() const {
    return fmt::format("{}, {}", words, driver_names[static_cast<std::size_t>(driver)]);
  }

  unsigned number;
  std::string words;
  Driver driver;
};

/// What the run committed, or else the message of its error. Throws OverMemoryLimit.
template <class Drive>
std::string fate(RunConfig config, Drive drive) try {
  const Outcome outcome = drive(config);
  const EventCounts& events = outcome.events;
  return fmt::format("digest {:016x} from {} events ({} not undone, {} in the window)",
                     outcome.digest, events.committed, events.processed - events.rolled_back,
                     outcome.window_events());
} catch (const NeedsGuard&) {
  config.settings.guarded = true;
  return fate(config, drive);
} catch (const OverMemoryLimit&) {
  throw;
} catch (const RunError& error) {
  return error.what();
}

/// A forgetful or a conservative mode cannot undo events for room. Any other must fit wherever mode
/// seq does.
bool may_outgrow(RunConfig config) try {
  const ModeInfo& mode = mode_info(config.settings.mode);
  if (mode.undo == ModeInfo::Undo::forgetful || mode.is_conservative()) return true;
  config.settings.mode = "seq";
  config.settings.classic.reset();
  config.settings.pes = 1;
  fate(config, [](const RunConfig& each) { return interleave(each); });
  return false;
} catch (const OverMemoryLimit&) {
  return true;
}

enum Verdict { matched, mismatched, over_the_limit };  // also the exit status of a case

Verdict judge(const Case& trial) noexcept {  // NOLINT(bugprone-exception-escape): it is to abort
  const RunConfig config = configure(trial.words);
  const std::string expected = fate(config, sequential);
  std::string found;
  try {
    found = fate(config, [&](const RunConfig& each) { return trial.drive(each); });
  } catch (const OverMemoryLimit& error) {
    if (may_outgrow(config)) return over_the_limit;
    found = error.what();
  } catch (const PoolTooSmall& error) {
    if (!expected.starts_with("digest") || most_pending(config) > error.buffers)
      return over_the_limit;
    found = error.what();
  }
  if (found == expected) return matched;
  fmt::print(stderr, "It gave:       {}\nMode seq gave: {}\n", found, expected);
  return mismatched;
}

/// In a process of its own, so that a crash or a hang is reported too.
Verdict judge_apart(const Case& trial) {
  const pid_t child = fork();
  if (child < 0) throw RunError("the system allows no more processes");
  if (child == 0) {
    alarm(seconds_until_hung);
    _exit(judge(trial));
  }
  int status = 0;
  waitpid(child, &status, 0);
  if (WIFEXITED(status)) {
    return WEXITSTATUS(status) > over_the_limit ? mismatched : Verdict(WEXITSTATUS(status));
  }
  fmt::print(
      stderr, "It {}.\n",
      WTERMSIG(status) == SIGALRM ? "hung" : fmt::format("died: {}", strsignal(WTERMSIG(status))));
  return mismatched;
}

int soak(std::vector<std::string> arguments) {
  const bool replays = !arguments.empty() && arguments[0] == "--replay";
  if (replays) arguments.erase(arguments.begin());
  if (arguments.empty())
    throw InputError("usage: scripts/soak MINUTES|--replay CASE [MODEL [NAME=VALUE]...]");
  const std::string model = fmt::format("{}", fmt::join(std::span(arguments).subspan(1), " "));
  const double minutes = replays ? 0 : parse_real("MINUTES", arguments[0], 0, 1e6);
  const auto first = replays
                         ? static_cast<unsigned>(parse_whole("CASE", arguments[0], 0, UINT32_MAX))
                         : std::random_device()();
  const auto end = Clock::now() + std::chrono::duration<double>(60 * minutes);
  std::array<unsigned, 3> verdicts{};
  unsigned number = first;
  do {
    const Case trial(number++, model);
    const Verdict verdict = judge_apart(trial);
    ++verdicts[verdict];
    if (verdict != mismatched) continue;
    arguments[0] = std::to_string(trial.number);
    fmt::print("MISMATCH: {}\nReplay it with: scripts/soak --replay {}\n", trial.text(),
               shell_text(arguments));
    return 1;
  } while (Clock::now() < end);
  fmt::print(
      "From case {} on, {} matched mode seq, and {} were rightly over their memory limit or "
      "pool.\n",
      first, verdicts[matched], verdicts[over_the_limit]);
  return 0;
}

}  // namespace
}  // namespace tw::test

int main(int argc, char** argv) try {
  return tw::test::soak({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "soak: %s\n", error.what());
  return 2;
}
