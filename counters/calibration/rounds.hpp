#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <functional>
#include <numeric>
#include <string>
#include <vector>

#include "base/clock.hpp"
#include "counters/calibration/timed_patterns.hpp"

namespace tw::timed {

/// Runs patterns in turn, round after round, so that a passing disturbance meets all of them alike.
class Rounds {
 public:
  /// Once the rounds have run, it gives a pattern's nanoseconds. They are a mean, without the tenth
  /// at each end: a core that is shared has two speeds, and a median would jump between them.
  using Result = std::function<double()>;

  /// One that has a `name` should take the same time in each round, and is judged by noise().
  Result add(Pattern pattern, std::string name = "") {
    const Timings& timings = timings_.emplace_back(Timings{std::move(pattern), std::move(name)});
    return [&timings] { return timings.trimmed_mean(); };
  }

  /// At least three rounds, and more until the `seconds` are over.
  void run(double seconds, const std::function<void(double fraction)>& progress) {
    const double start = seconds_on(CLOCK_MONOTONIC);
    const auto fraction = [&] { return (seconds_on(CLOCK_MONOTONIC) - start) / seconds; };
    double on_cpu = 0;
    double in_all = 0;
    for (unsigned round = 0; round < 3 || fraction() < 1; ++round) {
      for (Timings& each : timings_) {
        progress(std::min(1.0, fraction()));
        const double began = seconds_on(CLOCK_MONOTONIC);
        const double had = seconds_on(CLOCK_THREAD_CPUTIME_ID);
        const double time = each.pattern();
        each.sorted.insert(std::ranges::upper_bound(each.sorted, time), time);
        if (each.name.empty()) continue;  // it may wait for other threads
        on_cpu += seconds_on(CLOCK_THREAD_CPUTIME_ID) - had;
        in_all += seconds_on(CLOCK_MONOTONIC) - began;
      }
    }
    cpu_share_ = on_cpu / in_all;
  }

  /// What shows that the machine was too noisy to trust. Empty if nothing does.
  std::string noise() const {
    if (cpu_share_ < least_cpu_share)
      return fmt::format("the patterns had their CPU for only {:.0f}% of the time",
                         100 * cpu_share_);
    const auto spread = [](const Timings& each) {
      return each.name.empty() ? 0
                               : (each.quantile(0.75) - each.quantile(0.25)) / each.quantile(0.5);
    };
    const Timings& worst = *std::ranges::max_element(timings_, {}, spread);
    if (spread(worst) <= widest_spread) return {};
    return fmt::format("the middle half of the timings of {} spread over {:.0f}% of their median",
                       worst.name, 100 * spread(worst));
  }

 private:
  static constexpr double least_cpu_share = 0.9;
  static constexpr double widest_spread =
      0.2;  // of the middle half of the timings, over their median

  struct Timings {
    Pattern pattern;
    std::string name;
    std::vector<double> sorted{};

    double quantile(double share) const {
      return sorted[std::lround(share * static_cast<double>(sorted.size() - 1))];
    }

    double trimmed_mean() const {
      const auto cut = (std::ssize(sorted) + 9) / 10;
      return std::accumulate(sorted.begin() + cut, sorted.end() - cut, 0.0) /
             static_cast<double>(std::ssize(sorted) - 2 * cut);
    }
  };

  std::deque<Timings> timings_;
  double cpu_share_ = 1;  // of the time of the named patterns
};

}  // namespace tw::timed
