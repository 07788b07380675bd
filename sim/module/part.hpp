// A model is compiled in parts, each with no more than one kind of run needs.
#pragma once

#include <compare>
#include <string_view>

namespace tw {

/// A module of its own, with the model, mode seq, and one other mode on one kernel.
struct Part {
  std::string_view mode{};  // with none, it can only describe the model
  bool is_classic = false;
  bool is_traced = false;

  /// Every mode, on both kernels.
  static constexpr Part whole(bool is_traced = false) { return {"all", false, is_traced}; }

  constexpr bool is_whole() const { return mode == whole().mode; }

  constexpr bool holds(std::string_view name, bool on_classic) const {
    return is_whole() || (name == mode && on_classic == is_classic) ||
           (name == "seq" && !mode.empty());
  }

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the comparison's own 0
  friend auto operator<=>(const Part&, const Part&) = default;
};

/// What only some models need of their builder. A module that asks for any is empty.
struct Wants {
  static constexpr char zeroed_locals = 1;   // see flags.txt
  static constexpr char listed_members = 2;  // by rcc
};

}  // namespace tw

#define TWSTUDY_WANTS_SECTION "twstudy_wants"
