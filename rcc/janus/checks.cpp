#include <fmt/format.h>

#include <array>
#include <map>
#include <utility>

#include "rcc/janus/lexer.hpp"
#include "rcc/janus/translate.hpp"

namespace tw::janus {
namespace {

/// A procedure keeps its name in C++.
constexpr std::string_view cpp_words =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t "
    "char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr "
    "constinit continue decltype default delete double dynamic_cast enum errno explicit export "
    "extern float for friend goto inline long mutable namespace new noexcept not not_eq nullptr "
    "offsetof operator or or_eq private protected public register reinterpret_cast requires return "
    "short signed sizeof static static_assert static_cast struct switch template this thread_local "
    "throw try typedef typeid typename union unsigned using virtual void volatile wchar_t while "
    "xor xor_eq ";

bool changes_both(const Stmt& stmt) {
  return stmt.kind == Stmt::Kind::swap || stmt.kind == Stmt::Kind::push;
}

class Checker {
 public:
  void run(Program& program) {
    for (const Procedure& procedure : program.procedures) name(procedure);
    for (Procedure& procedure : program.procedures) link(procedure.body);
    spread_changes();
    for (Procedure& procedure : program.procedures) check(procedure.body);
  }

 private:
  void name(const Procedure& procedure) {
    const std::string lower = lower_case(procedure.name);
    if (cpp_words.find(" " + procedure.name + " ") != std::string::npos ||
        lower.starts_with("undo_")) {
      refuse(procedure.place, fmt::format("the name '{}' is taken in C++", procedure.name),
             "choose another, that does not start with undo_");
    }
    if (!procedures_.emplace(lower, &procedure).second) {
      refuse(procedure.place, fmt::format("there is a procedure '{}' already", procedure.name),
             "choose another name");
    }
  }

  void link(std::vector<Stmt>& body) {
    for (Stmt& stmt : body) {
      if (stmt.kind == Stmt::Kind::update || changes_both(stmt))
        changed_.push_back(stmt.values[0].variable);
      if (changes_both(stmt)) changed_.push_back(stmt.values[1].variable);
      if (stmt.kind == Stmt::Kind::call) link_call(stmt);
      link(stmt.body);
      link(stmt.second_body);
    }
  }

  void link_call(Stmt& stmt) {
    const auto found = procedures_.find(lower_case(stmt.text));
    if (found == procedures_.end()) {
      refuse(stmt.place, fmt::format("there is no procedure '{}'", stmt.text),
             "define it in this file");
    }
    stmt.callee = found->second;
    const std::vector<Variable*>& parameters = stmt.callee->parameters;
    if (parameters.size() != stmt.values.size()) {
      refuse(stmt.place, fmt::format("'{}' gets the wrong number of arguments", stmt.text),
             fmt::format("give it {}", parameters.size()));
    }
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      const Expr& argument = stmt.values[i];
      if (argument.dimensions() != parameters[i]->dimensions ||
          argument.is_stack() != parameters[i]->is_stack) {
        constexpr std::array kinds{"a number", "an array of one dimension",
                                   "an array of two dimensions"};
        refuse(argument.place,
               fmt::format("this does not suit the parameter '{}'", parameters[i]->name),
               fmt::format("pass {}",
                           parameters[i]->is_stack ? "a stack" : kinds[parameters[i]->dimensions]));
      }
      if (argument.kind == Expr::Kind::variable)
        passed_as_[parameters[i]].push_back(argument.variable);
    }
  }

  void spread_changes() {
    while (!changed_.empty()) {
      Variable* variable = changed_.back();
      changed_.pop_back();
      if (std::exchange(variable->changed, true)) continue;
      for (Variable* argument : passed_as_[variable]) changed_.push_back(argument);
    }
  }

  void check(std::vector<Stmt>& body) {
    for (Stmt& stmt : body) {
      check_targets(stmt);
      if (stmt.kind == Stmt::Kind::local) check_local(stmt);
      if (stmt.text == "*=" || stmt.text == "/=") check_factor(stmt.values[1]);
      if (stmt.kind == Stmt::Kind::iterate) fix_range(stmt, 1);
      check(stmt.body);
      check(stmt.second_body);
      if (stmt.kind == Stmt::Kind::iterate) fix_range(stmt, -1);
    }
  }

  /// The inverse loop works its range out again, so the body may change no part of it.
  void fix_range(const Stmt& stmt, int by) {
    if (stmt.values[1].kind == Expr::Kind::number && stmt.values[1].value == 0) {
      refuse(stmt.values[1].place, "a step of 0 never ends", "use another step");
    }
    fixed_[stmt.variable] += by;
    for (const Expr& value : stmt.values) {
      for_each_part(value, [&](const Expr& part) {
        if (part.reads()) fixed_[part.variable] += by;
      });
    }
  }

  void check_factor(const Expr& factor) const {
    if (factor.kind != Expr::Kind::number || factor.value % 2 == 1) return;
    refuse(factor.place, "an even factor loses bits, so it cannot be undone", "use an odd one");
  }

  void check_local(const Stmt& stmt) const {
    for (const Expr& value : stmt.values) {
      for_each_part(value, [&](const Expr& part) {
        if (part.variable != stmt.variable) return;
        refuse(part.place, fmt::format("'{}' cannot give its own final value", part.variable->name),
               "work it out from other variables");
      });
    }
  }

  std::vector<const Expr*> mark_targets(Stmt& stmt) {
    std::vector<const Expr*> targets;
    for (std::size_t i = 0; i < stmt.values.size(); ++i) {
      Expr& value = stmt.values[i];
      value.is_target = changes_both(stmt) || (stmt.kind == Stmt::Kind::update && i == 0) ||
                        (stmt.kind == Stmt::Kind::call && stmt.callee->parameters[i]->changed);
      if (!value.is_target) continue;
      if (value.kind != Expr::Kind::variable) {
        refuse(value.place, fmt::format("'{}' changes this argument", stmt.text),
               "pass a variable");
      }
      if (fixed_[value.variable] != 0) {
        refuse(value.place,
               fmt::format("'{}' fixes the turns of a loop that changes it", value.variable->name),
               "use from and until");
      }
      targets.push_back(&value);
    }
    return targets;
  }

  /// What a statement changes it may not also read, or its inverse would read another value. For
  /// two elements of an array, only the run can tell.
  void check_targets(Stmt& stmt) {
    const std::vector<const Expr*> targets = mark_targets(stmt);
    for (Expr& value : stmt.values) {
      for_each_part(value, [&](Expr& part) {
        for (const Expr* target : targets) {
          if (!part.reads() || part.variable != target->variable) continue;
          if (&part == target || (part.is_target && stmt.kind == Stmt::Kind::swap)) continue;
          if (part.operands.empty() || target->operands.empty()) {
            refuse(part.place,
                   fmt::format("the statement changes '{}' and uses it too, so it cannot be undone",
                               part.variable->name),
                   "use it once");
          }
          part.may_alias = !part.is_target;  // a procedure compares the arguments that it changes
        }
      });
    }
  }

  std::map<std::string, const Procedure*> procedures_;  // by their names in lower case
  std::vector<Variable*> changed_;
  std::map<const Variable*, std::vector<Variable*>> passed_as_;
  std::map<const Variable*, int> fixed_;  // by how many enclosing loops
};

}  // namespace

void check(Program& program) { Checker().run(program); }

}  // namespace tw::janus
