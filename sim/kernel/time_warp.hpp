#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "sim/errors.hpp"
#include "sim/kernel/arena.hpp"
#include "sim/kernel/directory.hpp"
#include "sim/kernel/pe.hpp"
#include "sim/simulation.hpp"

namespace tw {

/// The Time Warp engine: the PEs, and the little that they share.
template <Model M, RollbackMode<M> Saving>
class TimeWarp final : public Simulation {
 public:
  using Undoing = Saving;

  static std::size_t bytes_per_lp(const Settings& settings) {
    return LpTable<typename Saving::Lp>::stride_for(settings.state_bytes) + Directory::bytes_per_lp;
  }

  TimeWarp(const M& model, const Settings& settings)
      : model_(model),
        settings_(settings),
        machine_(settings),
        shared_(machine_),
        directory_(shared_, model, settings.pes),
        post_(settings.pes, &shared_.of(Structure::channels)),
        rounds_(shared_.make<Gvt>(shared_, settings.pes)),
        arenas_(settings.pes),
        pes_(settings.pes) {}

  PeId pes() const override { return settings_.pes; }

  void set_up(PeId pe, const std::atomic<bool>& stop) override {
    Arena& arena = arenas_[pe].emplace(machine_);
    pes_[pe] = arena.make<Pe<M, Saving>>(arena, model_, settings_, directory_, std::span(post_),
                                         *rounds_, pe);
    pes_[pe]->initialise(arena, directory_.lps_of(pe), stop);
  }

  Step step(PeId pe) override { return pes_[pe]->step(); }
  bool waits(PeId pe) const override { return pes_[pe]->waits(); }
  bool is_warm(PeId pe) const override { return pes_[pe]->is_warm(); }
  void open_window(PeId pe) override { pes_[pe]->open_window(); }
  double gvt(PeId pe) const override { return pes_[pe]->gvt(); }
  Blocks memory_of(PeId pe) const override { return arenas_[pe]->blocks(); }
  Blocks shared_memory() const override { return shared_.blocks(); }

  Outcome finish() override {
    // Some fault has committed, if there is any. So the least has, and seq would report that one.
    const Fault* least = nullptr;
    for (const auto& pe : pes_) {
      const Faults& faults = pe->timeline().faults();
      if (faults.any() && (least == nullptr || faults.first().key < least->key)) {
        least = &faults.first();
      }
    }
    if (least != nullptr) throw RunError(least->message);

    Outcome outcome;
    for (const auto& pe : pes_) pe->add_to(outcome);
    const auto state_of = [&](LpId id) -> const typename M::State& {
      const Directory::Home home = directory_.homes()[id];
      return pes_[home.pe]->timeline().state(home.slot);
    };
    summarise(model_, {model_.lp_count(), state_of}, outcome);
    return outcome;
  }

 private:
  M model_;
  Settings settings_;
  MachineMemory machine_;
  Arena shared_;
  Directory directory_;
  std::pmr::vector<Inbox<Event<typename M::Message>>> post_;
  Arena::Owner<Gvt> rounds_;
  std::vector<std::optional<Arena>> arenas_;
  std::vector<Arena::Owner<Pe<M, Saving>>> pes_;
};

}  // namespace tw
