// What each expression may point to, and what each statement may read and write.
#pragma once

#include <deque>
#include <map>

#include "rcc/analysis/location.hpp"
#include "rcc/tree/tree.hpp"

namespace tw::rcc {

class Effects;

/// A function as one chain of calls reaches it, so that its references are known to lead to the
/// state or to a caller's locals. A recursive call leads back to an instance in its own chain.
struct Instance {
  const Effects& effects;
  const Function& function;
  const Instance* caller;
  std::map<unsigned, const Instance*> callees{};  // by site
  Locations outer_writes{};                       // as its caller sees them
  Locations outer_reads{};

  /// Null if the call has no callee, or was dropped as dead code.
  const Instance* callee(const Stmt& call) const;

  /// The objects that `place` may name.
  Locations places(const Expr& place) const;

  /// What the pointers in a value may point to.
  Locations pointees(const Expr& value) const;

  /// What a function could get at through an argument.
  Locations reach(const Expr& argument) const;

  /// What a function could write through an argument.
  Locations writable_through(const Expr& argument) const;

  /// The same, for what this call does write.
  Locations written_through(const Expr& argument, const Expr& call) const;

  Locations reads(const Expr& value) const;

  /// These two include the statements inside. Unless `by_name`, they leave out the function's own
  /// variables where it names them, which no caller can see.
  Locations reads(const Stmt& stmt, bool by_name = true) const;
  Locations writes(const Stmt& stmt, bool by_name = true) const;

  /// What a call writes, without the variable that takes its result.
  Locations written_by_call(const Stmt& call) const;

  bool writes_state(const Stmt& stmt) const { return any_in(writes(stmt), Location::Root::state); }
  bool writes_state() const { return any_in(outer_writes, Location::Root::state); }

  /// Whether it calls one of the model's functions as it is, and that may write to the state.
  bool falls_back(const Stmt& stmt) const { return stmt.fallback && writes_state(stmt); }

  Location local(const Variable& variable) const {
    return {Location::Root::local, this, &variable};
  }

 private:
  void add_reads(const Expr& expr, bool loaded, bool by_name, Locations& found) const;
};

/// A points-to analysis of a whole program. It ignores the order of statements. A pointer to an
/// item leads into every container to which that item may move; see moves.hpp.
class Effects {
 public:
  static constexpr std::size_t most_instances = 20'000;
  static constexpr std::size_t longest_chain = 200;

  /// Throws Refusal if the calls are too many to follow.
  explicit Effects(const Program& program);
  Effects(const Effects&) = delete;
  Effects& operator=(const Effects&) = delete;

  const Instance& entry() const { return instances_.front(); }
  const std::deque<Instance>& instances() const { return instances_; }

  /// What the pointers stored in the holders may point to.
  Locations held_by(const Locations& holders) const;

 private:
  Instance& instantiate(const Function& function, const Instance* caller, std::size_t depth);
  void grow(Locations& set, const Locations& more);
  void store(const Locations& holders, const Locations& pointees);
  void propagate(const Instance& instance, const Stmt& stmt);

  std::deque<Instance> instances_;
  std::map<Location, Locations> held_;
  bool grew_ = false;
};

}  // namespace tw::rcc
