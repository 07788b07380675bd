// Decides which ways of running a model are timed, and how often. It is given the runs, and looks
// at no clock. So the same runs lead to the same requests, and a race resumes by being replayed.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sim/core/types.hpp"

namespace tw {

/// One way of running the model.
struct Entrant {
  std::string_view mode;
  PeId pes;
  std::string mapping;

  std::vector<double> rates{};  // in order of size
  unsigned runs = 0;
  double seconds = 0;   // that its last run took
  bool is_out = false;  // it passed the time limit, or did not run as asked
  unsigned profiles = 0;
  double profiled_rate = 0;  // in the last of them

  double median() const;  // 0 if it is out, or has not run

  /// Whether more runs are unlikely to bring it level with the other.
  bool is_behind(const Entrant& other) const;
};

class Contest {
 public:
  struct Timing {
    std::optional<double> rate;  // none puts the entrant out
    double seconds;
    double profiled_rate = 0;
  };

  /// Runs an entrant, by its place in the list. Its `runs` or `profiles` are those that came
  /// before.
  using Run = std::function<Timing(std::size_t entrant, bool profiled)>;

  /// The first entrant is seq. Each mode's entrants have rising numbers of PEs.
  Contest(std::vector<Entrant> entrants, Run run);

  /// Times the entrants until one is ahead of all others, or the `seconds` are spent.
  void race(double seconds);

  /// Profiles the two entrants that an explanation needs, and more if the order changes in time.
  /// A profile that was far slower than the entrant's runs shows a disturbance, and is made again.
  void profile(double seconds);

  const std::vector<Entrant>& entrants() const { return entrants_; }
  const Entrant& leader() const;
  double seconds_left() const { return left_; }

  /// Before each round but the first, with the number of entrants in it.
  std::function<void(std::size_t)> on_round;

 private:
  bool time(Entrant& entrant);
  void take(Entrant& entrant, bool profiled);
  void scout(std::string_view mode);
  void run_heats();
  std::vector<Entrant*> field();
  std::vector<Entrant*> by_rate();
  Entrant* next_to_profile();

  std::vector<Entrant> entrants_;
  Run run_;
  double left_ = 0;
};

}  // namespace tw
