#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <string_view>

namespace tw {

/// What a thread spends its time on; see docs/profile.md. No thread is ever in `wasted`: that is
/// the `handler` and the `saving` of an event that is undone later.
enum class Phase : std::uint8_t {
  handler,
  saving,
  undoing,
  wasted,
  pending,
  mail,
  gvt,
  fossils,
  waiting,
};

inline constexpr std::array<std::string_view, 9> phase_names{
    "handler", "saving", "undoing", "wasted", "pending", "mail", "gvt", "fossils", "waiting"};

/// An amount for each phase.
struct ByPhase : std::array<double, phase_names.size()> {
  double& of(Phase phase) { return (*this)[static_cast<std::size_t>(phase)]; }
  double of(Phase phase) const { return (*this)[static_cast<std::size_t>(phase)]; }
  double total() const { return std::accumulate(begin(), end(), 0.0); }

  void add(const ByPhase& other, double times = 1) {
    for (std::size_t i = 0; i < size(); ++i) (*this)[i] += times * other[i];
  }
};

}  // namespace tw

/// Tells the cache model. Only a traced module has it.
extern "C" void tw_hook_phase(tw::Phase phase);
