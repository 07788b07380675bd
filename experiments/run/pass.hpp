// What the passes of a run have in common. A pass runs the model once or more, for one purpose.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "base/errors.hpp"
#include "experiments/run/provision.hpp"
#include "sim/drivers/driver.hpp"

namespace tw {

struct RunResult;

/// What an earlier run of the same model, parameters, end and seed has shown.
struct Known {
  std::string digests{};      // that are right: a record's `digest`, and any `commit_digest`
  bool passed_check = false;  // in this mode
  std::string source{};       // see ModelSource::of_user
  bool has_written = false;   // a ROSS program's output and files
};

/// The options by which a sweep tells a run what is Known.
inline constexpr const char* known_digests_option = "--known-digests";
inline constexpr const char* passed_check_option = "--passed-check";
inline constexpr const char* quiet_program_option = "--quiet-program";
inline constexpr const char* known_source_option = "--known-source";

/// Empty for none.
inline std::string digest_text(std::optional<std::uint64_t> digest) {
  return digest ? fmt::format("{:016x}", *digest) : "";
}

/// How a run and its caller hear of each other.
struct RunControl {
  const std::atomic<bool>& interrupt;
  std::function<void(std::string_view pass, double fraction)> progress;  // from a thread of the run
  std::function<void(const std::string&)> warn;
  bool commits = true;                            // whether the run calls the commit handler
  std::function<void(const RunResult&)> timed{};  // before a modelled pass, which takes far longer
  Known known{};
};

struct PassSetup {
  const RunConfig& config;
  const Topology& topology;
  const RunControl& control;
  Provision provision;  // its settings call no commit handler, and ask for no results
  PreparedModel model{};

  /// It may throw, to keep a ROSS program from printing results that are wrong.
  std::function<void(const Outcome&)> approve{};

  LpId lps() const {
    return config.model.module.factory().footprint(model, provision.settings).lps;
  }

  /// The function takes how far the pass has come, on a way from 0 to `end`.
  std::function<void(double)> progress_of(std::string pass, double end = 1) const {
    return [this, pass = std::move(pass), end](double reached) {
      if (control.progress) control.progress(pass, std::min(1.0, reached / end));
    };
  }
};

/// Passes on the progress of a driver.
class ProgressHooks : public ThreadHooks {
 public:
  explicit ProgressHooks(std::function<void(double gvt)> progress)
      : progress_(std::move(progress)) {}

  void progress(double gvt) final { progress_(gvt); }

 private:
  std::function<void(double gvt)> progress_;
};

/// Two passes did not commit the same.
struct Disagreement : RunError {
  using RunError::RunError;
};

/// `other` is such as "mode seq".
inline void require_agreement(const Outcome& timed, const Outcome& found,
                              const std::string& other) {
  if (found.digest != timed.digest || found.events.committed != timed.events.committed)
    throw Disagreement("the timed pass and " + other + " ended in different states");
  if (timed.commit_digest && found.commit_digest && timed.commit_digest != found.commit_digest)
    throw Disagreement("the timed pass and " + other + " had different values for commit");
}

/// Returns `pass(settings)`, which starts again if it needs a guard.
template <class Pass>
auto guarded_if_needed(Settings settings, Pass pass) {
  try {
    return pass(settings);
  } catch (const NeedsGuard&) {
    settings.guarded = true;
    return pass(settings);
  }
}

}  // namespace tw
