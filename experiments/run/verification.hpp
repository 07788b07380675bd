// The passes that make sure that undoing left a run's results right.
#pragma once

#include <string_view>

#include "experiments/run/real_pass.hpp"

namespace tw {

/// Round trips of the first events, for a fraction of a second. Throws UndoFault.
void run_short_check(const PassSetup& setup);

/// Whether anything but the model's forward handler, in the order of its events, could have
/// changed the outcome. Copies of a built-in model's states cannot.
bool needs_reference(const RunConfig& config, const Outcome& outcome);

/// The quicker of seq and pss, for a run that went as the report says.
std::string_view reference_mode(const DriverReport& timed);
bool may_verify_in_pss(PeId pes);

/// A run of the model in a mode that uses no reverse or generated code.
class Reference {
 public:
  explicit Reference(const PassSetup& setup) : setup_(setup) {}

  /// In mode seq. A ROSS program waits for approval with all its memory, so this goes first.
  void run_ahead();

  /// Runs it in that mode, if need be. Throws Disagreement.
  void approve(const Outcome& timed, std::string_view mode);

 private:
  const PassSetup& setup_;
  std::optional<Outcome> outcome_;
};

/// These two look for the event that was not undone, and throw a RunError that says what they
/// found. A fault that mode seq also meets is thrown as it is.
[[noreturn]] void explain(const PassSetup& setup, const Disagreement& error);
[[noreturn]] void explain(const PassSetup& setup, const HandlerFault& error);

}  // namespace tw
