// Runs built-in and test models through their modules, as twstudy does.
#pragma once

#include <gmock/gmock.h>

#include <cstdint>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "experiments/config/options.hpp"
#include "experiments/run/run.hpp"
#include "sim/drivers/interleaved.hpp"
#include "sim/module/modes.hpp"

namespace tw::test {

/// From words such as "storm lps=3 --mode=css": the model, its parameters, and options.
/// Unless they give a warm-up or a cool-down, the window is the whole run.
RunConfig configure(const std::string& words);

Outcome interleave(const RunConfig& config, Schedule& schedule);
Outcome interleave(const RunConfig& config, std::uint64_t seed = 0);

/// On unpinned threads, however few CPUs there are, so that the system preempts them anywhere.
Outcome race(const RunConfig& config, unsigned threads);

/// The same model and parameters in mode seq.
Outcome sequential(RunConfig config);

/// All of a run, as the command makes it, with one timed pass.
RunResult experiment(const std::string& words);

/// For one pass of it. The arguments must outlive it.
PassSetup pass_setup(const RunConfig& config, const RunControl& control);

/// Interleaves, and starts again guarded if it must. The digest, or else the message of the error.
std::string fate_of(RunConfig config, std::uint64_t seed, int& restarts);

/// The names of the modes that can roll back any model.
std::vector<std::string> rollback_modes();

/// Whether the outcomes commit the same, and the first one's counts add up.
testing::AssertionResult agrees(const Outcome& found, const Outcome& expected);

/// Steps one PE only once in `slowness` turns.
class OneSlowPe final : public Schedule {
 public:
  OneSlowPe(PeId slow, unsigned slowness, std::uint64_t seed)
      : slow_(slow), slowness_(slowness), random_(seed) {}

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override;

 private:
  PeId slow_;
  unsigned slowness_;
  std::mt19937_64 random_;
};

/// Gives each PE several steps in a row, as a system that preempts threads does.
class Bursts final : public Schedule {
 public:
  explicit Bursts(unsigned seed) : random_(seed), longest_(1U << seed % 7) {}

  std::pair<PeId, Step> step(Simulation& simulation, std::span<const PeId> live) override;

 private:
  std::mt19937_64 random_;
  unsigned longest_;
  PeId pe_ = 0;
  std::uint64_t left_ = 0;
};

/// Picks among texts, as its seed fixes.
class Chooser {
 public:
  explicit Chooser(std::uint64_t seed) : random_(seed) {}

  const char* operator()(std::initializer_list<const char*> choices) {
    return choices.begin()[below(choices.size())];
  }
  std::size_t below(std::size_t count) { return random_() % count; }

 private:
  std::mt19937 random_;
};

/// Words for the classic kernel with a choice for each of its switches, after a space.
std::string classic_switches(Chooser& choose);

/// The most events that are pending at once in a sequential run.
std::uint64_t most_pending(RunConfig config);

/// A suite that runs in each mode that can roll back.
class EachMode : public testing::TestWithParam<std::string> {
 protected:
  static RunConfig in_mode(const std::string& words) {
    return configure(words + " --mode=" + GetParam());
  }
};

#define TW_IN_EACH_MODE(Suite)                                                     \
  INSTANTIATE_TEST_SUITE_P(, Suite, testing::ValuesIn(tw::test::rollback_modes()), \
                           [](const auto& each) { return each.param; })

/// The message of the `Error` that `action` throws.
template <class Error, class Action>
std::string message_of(Action action) {
  try {
    action();
  } catch (const Error& error) {
    return error.what();
  }
  return "(nothing was thrown)";
}

}  // namespace tw::test
