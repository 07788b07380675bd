#pragma once

#include <algorithm>
#include <cstdint>
#include <memory_resource>
#include <span>
#include <string>
#include <vector>

#include "base/errors.hpp"
#include "sim/core/simulation.hpp"
#include "sim/core/types.hpp"

namespace tw {

template <class M>
concept MapsLps = requires(const M& model, LpId lp, PeId pes) {
  model.pe_of(lp, pes);
};

/// Where each LP lives. A PE's slots hold its LPs in order of their numbers.
class Directory {
 public:
  struct Home {
    PeId pe;
    std::uint32_t slot;
  };

  static constexpr std::size_t bytes_per_lp = sizeof(Home) + sizeof(LpId);

  template <Model M>
  [[gnu::noinline]] Directory(std::pmr::memory_resource& memory, const M& model,
                              const Settings& settings)
      : homes_(model.lp_count(), &memory),
        ids_(homes_.size(), &memory),
        starts_(settings.pes + 1, &memory) {
    const PeId pes = settings.pes;
    for (LpId lp = 0; lp < homes_.size(); ++lp) {
      const PeId pe = pe_of(model, lp, settings);
      if (pe >= pes) {
        throw RunError("the model maps LP " + std::to_string(lp) + " to PE " + std::to_string(pe) +
                       "; pe_of must return 0 to " + std::to_string(pes - 1));
      }
      homes_[lp] = {pe, starts_[pe + 1]++};
    }
    for (PeId pe = 0; pe < pes; ++pe) starts_[pe + 1] += starts_[pe];
    for (LpId lp = 0; lp < homes_.size(); ++lp) ids_[starts_[homes_[lp].pe] + homes_[lp].slot] = lp;
    has_blocks_ = std::ranges::is_sorted(ids_);
  }

  std::span<const Home> homes() const { return homes_; }

  /// If each PE's LPs follow those of the PE before, the first of each and the end. Else empty.
  std::span<const LpId> block_starts() const {
    return has_blocks_ ? starts_ : std::span<const LpId>();
  }

  std::span<const LpId> lps_of(PeId pe) const {
    return {ids_.data() + starts_[pe], ids_.data() + starts_[pe + 1]};
  }

 private:
  /// A model with no `pe_of` gets blocks.
  template <Model M>
  PeId pe_of([[maybe_unused]] const M& model, LpId lp, const Settings& settings) const {
    if (!settings.pe_of.empty()) return settings.pe_of[lp];
    const PeId pes = settings.pes;
    if constexpr (MapsLps<M>) {
      if (settings.mapping == Mapping::model) return model.pe_of(lp, pes);
    }
    if (settings.mapping == Mapping::round_robin) return lp % pes;
    return block_of(lp, homes_.size(), pes);
  }

  std::pmr::vector<Home> homes_;
  std::pmr::vector<LpId> ids_;  // grouped by PE
  std::pmr::vector<LpId> starts_;
  bool has_blocks_ = false;
};

/// One PE's view of the directory. The table of homes is large and seldom in cache. But most PEs
/// hold a run of consecutive LPs, and often all do, so the table is the last resort.
class Router {
 public:
  Router(const Directory& directory, PeId self)
      : homes_(directory.homes().data()), starts_(directory.block_starts().data()), self_(self) {
    const std::span<const LpId> own = directory.lps_of(self);
    if (!own.empty()) first_ = own.front();
    while (run_ < own.size() && own[run_] == first_ + run_) ++run_;
    if (starts_ != nullptr) {
      const std::uint64_t pes = directory.block_starts().size() - 1;
      pes_per_lp_ = (pes << 32) / std::max<std::size_t>(1, directory.homes().size());
    }
  }

  PeId self() const { return self_; }

  /// The home of `lp`, for a sender that is LP `sender` in slot `sender_slot`.
  Directory::Home find(LpId lp, const LpId& sender, const std::uint32_t& sender_slot) const {
    if (lp - first_ < run_) return {self_, lp - first_};
    if (lp == sender) return {self_, sender_slot};
    if (starts_ != nullptr) {
      const auto guess = static_cast<PeId>(lp * pes_per_lp_ >> 32);  // right if blocks are even
      if (starts_[guess] <= lp && lp < starts_[guess + 1]) return {guess, lp - starts_[guess]};
    }
    return homes_[lp];
  }

 private:
  const Directory::Home* homes_;
  const LpId* starts_;
  std::uint64_t pes_per_lp_ = 0;  // times 2^32
  PeId self_;
  LpId first_ = 0;
  LpId run_ = 0;
};

}  // namespace tw
