#pragma once

#include <unordered_map>

#include "ross/host/world.hpp"
#include "ross/values/walk.hpp"

namespace tw::ross {

/// Where the walks of a World's memory start: at its LPs' states, and at its ranks' variables.
class Roots {
 public:
  /// `types` are those of the world's image.
  Roots(World& world, Types& types) : world_(world), types_(types) {}

  const Types& types() const { return types_; }

  /// These are null if the LP's handlers do not tell.
  const Type* state_of(const tw_lp& lp) { return types_of(lp).first; }
  const Type* message_of(const tw_lp& lp) { return types_of(lp).second; }

  void add_state(Walk& walk, const tw_lp& lp, std::string_view name = {});
  static void add_variable(Walk& walk, const Rank& rank, const Variable& variable);

  /// Sums with a term for each number in the memory, and none for a pointer. The difference of two
  /// thus stands for what has changed between them, whatever the rest holds. The first is for the
  /// states, and then there is one for each of Types::variables().
  std::vector<std::uint64_t> sums();

 private:
  const std::pair<const Type*, const Type*>& types_of(const tw_lp& lp);

  World& world_;
  Types& types_;
  std::unordered_map<const tw_lptype*, std::pair<const Type*, const Type*>> known_;
};

}  // namespace tw::ross
