#pragma once

#include <memory>

#include "ross/kernel/model.hpp"
#include "sim/timewarp/timeline.hpp"

namespace tw::ross {

/// The timeline of a run on one PE, with nothing to pace it.
template <class Saving>
class TimelineStepper final : public Stepper {
  using Timeline = timewarp::Timeline<Model, Saving>;

 public:
  [[gnu::cold]] TimelineStepper(std::shared_ptr<const Model> model, const Settings& settings,
                                Activity& activity)
      : model_(std::move(model)), settings_(settings), activity_(activity) {
    for (LpId id = 0; id < model_->lp_count(); ++id) timeline_.initialise(id, id);
  }

  double next_time() override { return timeline_.floor().time; }

  tw_lp& forward() override {
    key_ = timeline_.floor();
    timeline_.run(1, key_.time);
    if (const Fault* fault = timeline_.first_fault()) throw RunError(fault->message);
    return *model_->instance->members[timeline_.newest().target].lp;
  }

  void undo() override { timeline_.undo_newest(1, Key{-1}); }
  void commit() override { timeline_.collect_fossils(key_, unlimited); }

 private:
  std::shared_ptr<const Model> model_;
  Settings settings_;
  Activity& activity_;
  MachineMemory machine_{settings_};
  Arena arena_{machine_};
  Directory directory_{arena_, *model_, settings_};
  typename Timeline::Shared shared_{arena_, *model_, settings_};
  typename Timeline::Mailbox mail_{arena_, {}, 0, settings_};
  Timeline timeline_{{arena_, *model_, settings_, directory_, 0, activity_}, shared_, mail_};
  Key key_;
};

}  // namespace tw::ross
