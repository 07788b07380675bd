#pragma once

#include <vector>

#include "rcc/analysis/effects.hpp"

namespace tw::rcc {

/// Memory that must be saved before a statement overwrites it. One of the first three is set.
struct Target {
  ExprPtr place{};    // an object that is sure to be in the state
  ExprPtr offset{};   // `bytes` at a fixed offset in the state
  ExprPtr pointer{};  // `bytes` at an address that is in the state only sometimes
  ExprPtr bytes{};
  bool owns = false;  // it may have containers in it, whose items must be saved too
};

/// The call's Operation, or null if it has none that is enough. A local container records nothing,
/// so all that may go to one must be saved whole as it leaves the state. An Operation that moves a
/// node saves only its links, and so needs both containers to be in the state.
const Operation* operation_of(const Instance& instance, const Stmt& stmt);

/// All the state that an assignment, or a call that is not translated, may overwrite. The
/// containers of the call's Operation are left out.
std::vector<Target> targets_of(const Instance& instance, const Stmt& stmt, const Program& program);

/// For a call that may change a container in the state, the calls of the `recorder`, which is the
/// log or the tape, that come before it. The first is for its Operation, if it has one. They take
/// the place of saving its targets. Empty for any other statement.
std::vector<ExprPtr> preparations_for(const Instance& instance, const Stmt& stmt,
                                      const Program& program, const std::string& recorder);

/// The `pointer` and `bytes` that cover a place, even a bit-field, which has no address of its own.
Target bytes_of(const ExprPtr& place);

}  // namespace tw::rcc
