#pragma once

#include <cstdint>
#include <memory_resource>
#include <span>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "sim/core/simulation.hpp"
#include "sim/core/types.hpp"

namespace tw {

/// Where each LP lives. A PE's slots hold its LPs in order of their numbers.
class Directory {
 public:
  struct Home {
    PeId pe;
    std::uint32_t slot;
  };

  static constexpr std::size_t bytes_per_lp = sizeof(Home) + sizeof(LpId);

  template <Model M>
  [[gnu::noinline]] Directory(std::pmr::memory_resource& memory, const M& model, PeId pes,
                              Mapping mapping)
      : homes_(model.lp_count(), &memory), ids_(homes_.size(), &memory), starts_(pes + 1, &memory) {
    for (LpId lp = 0; lp < homes_.size(); ++lp) {
      const PeId pe = pe_of(model, lp, pes, mapping);
      if (pe >= pes) {
        throw RunError("the model maps LP " + std::to_string(lp) + " to PE " + std::to_string(pe) +
                       "; pe_of must return 0 to " + std::to_string(pes - 1));
      }
      homes_[lp] = {pe, starts_[pe + 1]++};
    }
    for (PeId pe = 0; pe < pes; ++pe) starts_[pe + 1] += starts_[pe];
    for (LpId lp = 0; lp < homes_.size(); ++lp) ids_[starts_[homes_[lp].pe] + homes_[lp].slot] = lp;
  }

  std::span<const Home> homes() const { return homes_; }

  std::span<const LpId> lps_of(PeId pe) const {
    return {ids_.data() + starts_[pe], ids_.data() + starts_[pe + 1]};
  }

 private:
  /// A model with no `pe_of` gets blocks.
  template <Model M>
  PeId pe_of([[maybe_unused]] const M& model, LpId lp, PeId pes, Mapping mapping) const {
    if constexpr (requires { model.pe_of(lp, pes); }) {
      if (mapping == Mapping::model) return model.pe_of(lp, pes);
    }
    if (mapping == Mapping::round_robin) return lp % pes;
    return static_cast<PeId>(std::uint64_t{lp} * pes / homes_.size());
  }

  std::pmr::vector<Home> homes_;
  std::pmr::vector<LpId> ids_;  // grouped by PE
  std::pmr::vector<LpId> starts_;
};

/// One PE's view of the directory. Most PEs hold a run of consecutive LPs, and find those without
/// reading the table.
class Router {
 public:
  Router(const Directory& directory, PeId self) : homes_(directory.homes().data()), self_(self) {
    const std::span<const LpId> own = directory.lps_of(self);
    if (!own.empty()) first_ = own.front();
    while (run_ < own.size() && own[run_] == first_ + run_) ++run_;
  }

  /// The home of `lp`, for a sender that is LP `sender` in slot `sender_slot`.
  Directory::Home find(LpId lp, LpId sender, std::uint32_t sender_slot) const {
    if (lp - first_ < run_) return {self_, lp - first_};
    if (lp == sender) return {self_, sender_slot};
    return homes_[lp];
  }

 private:
  const Directory::Home* homes_;
  PeId self_;
  LpId first_ = 0;
  LpId run_ = 0;
};

}  // namespace tw
