#include "ross/values/roots.hpp"

#include "base/text.hpp"
#include "twstudy/detail/split_mix.hpp"

namespace tw::ross {

const std::pair<const Type*, const Type*>& Roots::types_of(const tw_lp& lp) {
  const tw_lptype& type = *lp.type;
  const auto [place, is_new] = known_.try_emplace(&type);
  auto& [state, message] = place->second;
  if (!is_new) return place->second;
  const Rank& rank = World::rank_of(lp);
  const auto within = [&](auto handler) {
    return reinterpret_cast<std::uintptr_t>(handler) - rank.base;
  };
  for (const std::uintptr_t handler :
       {within(type.event), within(type.revent), within(type.init)}) {
    if (state == nullptr) state = types_.pointee_of(handler, 0, type.state_sz);
  }
  message = types_.pointee_of(within(type.event), 2, rank.message_bytes);
  return place->second;
}

void Roots::add_state(Walk& walk, const tw_lp& lp, std::string_view name) {
  if (lp.cur_state != nullptr)
    walk.add(name, lp.cur_state, lp.type->state_sz, state_of(lp), detail::split_mix(lp.gid + 1));
}

void Roots::add_variable(Walk& walk, const Rank& rank, const Variable& variable) {
  walk.add(variable.name, std::bit_cast<const void*>(rank.base + variable.address), variable.bytes,
           variable.type, hash_of(variable.name));
}

/// The term of a variable is a multiple of its value. So a total of which each rank keeps a part
/// gives one sum for any number of ranks.
std::vector<std::uint64_t> Roots::sums() {
  std::vector<std::uint64_t> totals(1 + types_.variables().size());
  for (HostedRank* const rank : world_.ranks()) {
    auto total = totals.begin();
    Walk walk(*rank, [&](const Leaf& leaf) {
      if (leaf.value == 0 || (leaf.kind != Leaf::Kind::number && leaf.kind != Leaf::Kind::count))
        return;
      const std::uint64_t of_place = detail::split_mix(leaf.place + 1);
      *total += lies_in(rank->variables, leaf.at) ? (of_place | 1) * leaf.value
                                                  : detail::split_mix(of_place ^ leaf.value);
    });
    walk.skips_zeros = true;
    for (const tw_lp* const lp : rank->definition().lps) add_state(walk, *lp);
    for (const Variable& variable : types_.variables()) {
      ++total;
      add_variable(walk, *rank, variable);
    }
  }
  return totals;
}

}  // namespace tw::ross
