#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "sim/engines/worker.hpp"
#include "sim/kernel/directory.hpp"
#include "sim/kernel/summary.hpp"
#include "sim/simulation.hpp"

namespace tw {

/// The Workers of a run, and what they share.
template <Model M, class Line>
class Engine final : public Simulation {
 public:
  static std::size_t bytes_per_lp(const Settings& settings) {
    return Line::bytes_per_lp(settings) + Directory::bytes_per_lp;
  }

  Engine(const M& model, const Settings& settings)
      : model_(model),
        settings_(settings),
        machine_(settings),
        common_(machine_),
        directory_(common_, model, settings.pes),
        shared_(common_.make<typename Line::Shared>(common_, model, settings, directory_)),
        post_(settings.pes, &common_.of(Structure::channels)),
        rounds_(common_.make<Gvt>(common_, settings.pes)),
        arenas_(settings.pes),
        workers_(settings.pes) {}

  PeId pes() const override { return settings_.pes; }

  void set_up(PeId pe, const std::atomic<bool>& stop) override {
    Arena& arena = arenas_[pe].emplace(machine_);
    workers_[pe] = arena.make<Worker<Line>>(arena, model_, settings_, *shared_, std::span(post_),
                                            *rounds_, pe);
    Line& line = workers_[pe]->line();
    for (const LpId id : directory_.lps_of(pe)) {
      if (stop.load(std::memory_order_relaxed)) return;
      line.initialise(id);
      const std::uint64_t bytes = line.pending_bytes();
      if (bytes > settings_.memory_limit) fail_memory_limit(bytes, settings_.memory_limit, 0);
    }
    workers_[pe]->get_ready(arena, pending_event_bytes(model_));
  }

  Step step(PeId pe) override { return workers_[pe]->step(); }
  bool waits(PeId pe) const override { return workers_[pe]->waits(); }
  bool is_warm(PeId pe) const override { return workers_[pe]->is_warm(); }
  void open_window(PeId pe) override { workers_[pe]->open_window(); }
  double gvt(PeId pe) const override { return workers_[pe]->gvt(); }
  Blocks memory_of(PeId pe) const override { return arenas_[pe]->blocks(); }
  Blocks shared_memory() const override { return common_.blocks(); }

  Outcome finish() override {
    Outcome outcome;
    for (PeId pe = 0; pe < settings_.pes; ++pe) {
      workers_[pe]->add_to(outcome);
      outcome.pes.back().lps = static_cast<LpId>(directory_.lps_of(pe).size());
    }
    const auto state_of = [&](LpId id) -> const typename M::State& {
      return workers_[directory_.homes()[id].pe]->line().state(id);
    };
    summarise(model_, {model_.lp_count(), state_of}, outcome);
    return outcome;
  }

 private:
  M model_;
  Settings settings_;
  MachineMemory machine_;
  Arena common_;
  Directory directory_;
  Arena::Owner<typename Line::Shared> shared_;
  std::pmr::vector<Inbox<Event<typename Line::Letter>>> post_;
  Arena::Owner<Gvt> rounds_;
  std::vector<std::optional<Arena>> arenas_;
  std::vector<Arena::Owner<Worker<Line>>> workers_;
};

}  // namespace tw
