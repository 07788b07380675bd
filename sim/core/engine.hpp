#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "base/errors.hpp"
#include "sim/core/pe.hpp"
#include "sim/core/summary.hpp"

namespace tw {

/// The PEs of a run, each with a timeline `T`, and the little that they share. A module has an
/// engine for each mode, so what runs only once is cold, and compiles quickly.
template <Model M, class T>
class Engine final : public Simulation {
  using Pe = tw::Pe<M, T>;

 public:
  static std::size_t bytes_per_lp(const Settings& settings) {
    return T::bytes_per_lp(settings) + Directory::bytes_per_lp;
  }

  static double pool_bytes(const M& model, const Settings& settings) requires requires {
    &T::pool_bytes;
  }
  { return T::pool_bytes(model, settings); }

  [[gnu::cold]] Engine(std::shared_ptr<const M> model, const Settings& settings)
      : model_(std::move(model)),
        settings_(settings),
        machine_(settings),
        common_(machine_),
        directory_(common_, *model_, settings),
        shared_(common_.make<typename T::Shared>(common_, *model_, settings)),
        inboxes_(settings.pes, &common_.of(Structure::channels)),
        gvt_(common_.make<Gvt>(common_, settings.pes)),
        arenas_(settings.pes),
        pes_(settings.pes) {}

  [[gnu::cold]] ~Engine() override = default;

  PeId pes() const override { return settings_.pes; }
  bool runs_ahead() const override { return Optimistic<T> && pes() > 1; }

  void set_up(PeId pe, Activity& activity, const std::atomic<bool>& stop) override {
    Arena& arena = arenas_[pe].emplace(machine_);
    pes_[pe] = arena.make<Pe>(PeSetup<M>{arena, *model_, settings_, directory_, pe, activity},
                              *shared_, std::span(inboxes_), *gvt_);
    pes_[pe]->initialise(stop);
  }

  Step step(PeId pe) override { return pes_[pe]->step(); }
  bool waits(PeId pe) const override { return pes_[pe]->waits(); }
  bool is_at_edge(PeId pe) const override { return pes_[pe]->is_at_edge(); }
  void pass_edge(PeId pe) override { pes_[pe]->pass_edge(); }
  double gvt(PeId pe) const override { return pes_[pe]->gvt(); }
  EventCounts counts(PeId pe) const override { return pes_[pe]->timeline().counts(); }
  Standing standing(PeId pe) override { return pes_[pe]->standing(); }
  Blocks memory_of(PeId pe) const override { return arenas_[pe]->blocks(); }
  Blocks shared_memory() const override { return common_.blocks(); }

  [[gnu::cold]] Outcome finish() override {
    // Some fault has committed, if there is any. So the least has, and seq would report that one.
    const Fault* least = nullptr;
    for (const auto& pe : pes_) {
      const Fault* fault = pe->timeline().first_fault();
      if (fault != nullptr && (least == nullptr || fault->key < least->key)) least = fault;
    }
    if (least != nullptr) throw HandlerFault(least->message, least->key.time);

    Outcome outcome;
    for (const auto& pe : pes_) pe->add_to(outcome);
    const auto state_of = [&](LpId id) -> const typename M::State& {
      const Directory::Home home = directory_.homes()[id];
      return pes_[home.pe]->timeline().state(home.slot, id);
    };
    summarise(*model_, {model_->lp_count(), state_of}, settings_, outcome);
    for (const auto& pe : pes_) pe->clean_up();
    return outcome;
  }

 private:
  std::shared_ptr<const M> model_;
  Settings settings_;
  MachineMemory machine_;
  Arena common_;
  Directory directory_;
  Arena::Owner<typename T::Shared> shared_;
  std::pmr::vector<typename Pe::Mailbox::Inbox> inboxes_;
  Arena::Owner<Gvt> gvt_;
  std::vector<std::optional<Arena>> arenas_;
  std::vector<Arena::Owner<Pe>> pes_;
};

}  // namespace tw
