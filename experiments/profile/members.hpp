#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sim/module/interface.hpp"

namespace tw {

/// Of one member of State. All are bytes, and means over the events.
struct MemberUse {
  std::string name;
  double bytes = 0;  // with the blocks that its containers have in a copy
  double saved = 0;
  double changed = 0;
};

/// Finds what events change in each member, and what a mode saves of it. It runs and undoes each
/// event that it is shown on a copy of the state.
class MemberStudy final : RestoreListener {
 public:
  /// `own_bytes` are those of a state without the padding of --state-bytes. The model and the
  /// activity must outlive it.
  MemberStudy(const ModelFactory& factory, const PreparedModel& model, Settings settings,
              std::size_t own_bytes, Activity& activity);

  /// As TrafficObserver::will_run().
  void inspect(const detail::EventHeader& event, const void* message, const void* state);

  /// Most saved first. A real pass `saved` so many bytes for each event. What is no copy of a
  /// member has a row of its own.
  std::vector<MemberUse> uses(double saved) const;

 private:
  struct Member {
    MemberUse sums;
    std::size_t offset;
    std::size_t bytes;
    std::vector<Bytes> memory{};  // in the copy
  };

  void list_members();
  std::vector<std::byte> value();
  void restores(const void* address, std::size_t bytes) override;

  bool copies_;  // the mode saves whole states
  std::size_t own_bytes_;
  std::size_t padded_bytes_;
  std::unique_ptr<Probe> probe_;
  Sends sends_;
  std::vector<Member> members_;
  double inspected_ = 0;
};

}  // namespace tw
