#pragma once

#include <atomic>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "base/child.hpp"
#include "experiments/sweep/results_file.hpp"
#include "experiments/sweep/run_index.hpp"

namespace tw {

struct RecorderSetup {
  std::string study_name;
  Shard shard;
  std::filesystem::path out;  // or standard_output
  std::string command;        // that repeats the study
  bool retry_failed;
  bool force;
  const std::atomic<bool>& interrupt;
  std::function<void(const std::string&)> say;
  bool lets_programs_write = true;  // in the first run of each point, if it is of a ROSS program
};

/// Modelled counts repeat exactly, so only a point's first run takes them.
inline bool models_caches(const Point& point, unsigned repeat) {
  return point.modelled && repeat == 0;
}

RunRequest request_for(const Point& point, unsigned repeat);

/// Runs points, each in a process of its own, and keeps their records in a results file.
class Recorder {
 public:
  /// Sees each record of the file, with the id of its point. Returns whether it is one of ours.
  using Reader = std::function<bool(const Json& record, const std::string& id)>;

  /// Throws as ResultsFile does.
  Recorder(const RecorderSetup& setup, Reader reader);

  bool is_due(const Point& point, unsigned repeat) const;

  /// Returns the record, which has `failed` if the run did. Throws Interrupted, or RunError if the
  /// file cannot grow.
  Json run(const Point& point, unsigned repeat, std::optional<double> time_limit);

  /// See ResultsFile::verify.
  void verify();

  const RunIndex& index() const { return index_; }

 private:
  struct Attempt {
    ChildResult child;
    Json record;     // null if the run gave none
    double seconds;  // with the tries before it
  };

  Attempt run_undisturbed(std::vector<std::string> command, std::optional<double> time_limit);
  void wait_for_shared_signal(const ChildResult& child) const;

  const RecorderSetup& setup_;
  Reader reader_;
  RunIndex index_;
  std::optional<ResultsFile> file_;
  unsigned disturbed_runs_ = 0;  // in a row, in all their tries
};

}  // namespace tw
