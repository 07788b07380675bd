#pragma once

#include <deque>
#include <map>
#include <string>

#include "experiments/sweep/recorder.hpp"

namespace tw {

/// The runs of `advise`. It takes each from the results file if that has it, and else makes it.
class Ledger {
 public:
  struct Entry {
    double seconds = 0;  // from the start of the process to its end
    bool timed_out = false;
    bool ran_as_asked = false;
    double rate = 0;
    double profiled_rate = 0;
    double events = 0;  // in the whole run
  };

  Ledger(const RecorderSetup& setup, const Catalog& catalog, const Topology& topology);

  /// They last as long as the ledger. Throws as make_plan() does.
  const std::vector<Point>& points_of(std::vector<Grid> grids);

  bool has(const Point& point, unsigned repeat) const {
    return entries_.contains({point.id, repeat});
  }

  /// Throws RunError if the run fails for any reason but its time limit, and Interrupted.
  Entry run(const Point& point, unsigned repeat, std::optional<double> time_limit);

  /// That the runs which were asked for took, now or before.
  double seconds() const { return seconds_; }

  void verify() { recorder_.verify(); }

 private:
  bool read(const Json& record, const std::string& id);

  const RecorderSetup& setup_;
  const Catalog& catalog_;
  const Topology& topology_;
  std::deque<Study> studies_;
  std::deque<Plan> plans_;
  std::map<std::pair<std::string, unsigned>, Entry> entries_;
  double seconds_ = 0;
  Recorder recorder_;
};

}  // namespace tw
