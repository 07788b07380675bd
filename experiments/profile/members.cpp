#include "experiments/profile/members.hpp"

#include <algorithm>
#include <functional>

#include "experiments/profile/changes.hpp"
#include "sim/module/modes.hpp"

namespace tw {

MemberStudy::MemberStudy(const ModelFactory& factory, const PreparedModel& model, Settings settings,
                         std::size_t own_bytes, Activity& activity)
    : copies_(mode_info(settings.mode).copies()),
      own_bytes_(own_bytes),
      padded_bytes_(settings.state_bytes) {
  settings.mode = mode_info(settings.mode).probed_as();
  settings.state_bytes = own_bytes;
  settings.extra_work = 0;
  settings.restores = this;
  probe_ = factory.probe(model, settings, activity);
  probe_->init(0, sends_);
  list_members();
}

/// A State whose members cannot be visited is one member. A tail goes with the last.
void MemberStudy::list_members() {
  probe_->state(0);
  const auto list = [&](const auto& parts) {
    for (const auto& part : parts) {
      const bool is_within = part.offset + part.bytes <= own_bytes_;  // a bit-field is not
      const std::string name =
          part.name.empty() ? std::to_string(members_.size()) : std::string(part.name);
      members_.push_back({{name}, is_within ? part.offset : 0, is_within ? part.bytes : 0});
    }
  };
  const FlatShape& shape = probe_->state_shape();
  if (shape.kind == FlatShape::Kind::record) return list(shape.parts);
  if (shape.plain.kind != Shape::Kind::record || shape.plain.parts.empty())
    return members_.push_back({{"State"}, 0, own_bytes_});
  list(shape.plain.parts);
  members_.back().bytes += own_bytes_ - shape.plain.bytes;
}

std::vector<std::byte> MemberStudy::value() {
  const Bytes state = probe_->state(0);
  std::vector<std::byte> copy(state.begin(), state.end());
  clear_unused(probe_->state_shape().plain, copy.data());
  return copy;
}

void MemberStudy::inspect(const detail::EventHeader& event, const void* message,
                          const void* state) {
  ++inspected_;
  probe_->stand_in(event.target, state);
  for (Member& member : members_) {
    member.memory = probe_->memory_of(member.offset, member.bytes);
    member.sums.bytes += static_cast<double>(probe_->copied_bytes(member.offset, member.bytes));
  }
  const std::vector<std::byte> before = value();
  probe_->forward({.key = event.key}, static_cast<const std::byte*>(message), sends_);
  const std::vector<std::byte> after = value();
  probe_->undo();

  const FlatShape& shape = probe_->state_shape();
  Bytes was = before;
  Bytes is = after;
  for (std::size_t i = 0; i < members_.size(); ++i) {
    auto& [sums, offset, bytes, memory] = members_[i];
    sums.changed += static_cast<double>(
        shape.kind == FlatShape::Kind::record
            ? changed_bytes(shape.parts[i], take_value(shape.parts[i], was),
                            take_value(shape.parts[i], is))
        : members_.size() == 1 ? changed_bytes(shape, was, is)
                               : changed_bytes(shape.plain.parts[i], was.subspan(offset, bytes),
                                               is.subspan(offset, bytes)));
  }
}

void MemberStudy::restores(const void* address, std::size_t bytes) {
  const auto from = reinterpret_cast<std::uintptr_t>(address);
  for (Member& member : members_) {
    for (const Bytes part : member.memory) {
      const auto begin = reinterpret_cast<std::uintptr_t>(part.data());
      const std::uintptr_t low = std::max(from, begin);
      const std::uintptr_t high = std::min(from + bytes, begin + part.size());
      if (low < high) member.sums.saved += static_cast<double>(high - low);
    }
  }
}

std::vector<MemberUse> MemberStudy::uses(double saved) const {
  if (inspected_ == 0) return {};
  std::vector<MemberUse> uses;
  auto padding = static_cast<double>(padded_bytes_);
  for (const auto& [sums, offset, bytes, memory] : members_) {
    uses.push_back(
        {sums.name, sums.bytes / inspected_, sums.saved / inspected_, sums.changed / inspected_});
    padding -= static_cast<double>(bytes);
  }
  if (padding > 0) uses.push_back({"(padding)", padding});

  double whole = 0;
  double of_members = 0;
  for (const MemberUse& use : uses) {
    whole += use.bytes;
    of_members += use.saved;
  }
  if (copies_) {
    for (MemberUse& use : uses) use.saved = saved * use.bytes / whole;
  } else if (saved > of_members) {
    uses.push_back({"(other)", 0, saved - of_members});
  }
  std::ranges::stable_sort(uses, std::greater(),
                           [](const MemberUse& use) { return std::pair(use.saved, use.changed); });
  return uses;
}

}  // namespace tw
