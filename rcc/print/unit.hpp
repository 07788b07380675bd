#pragma once

#include <map>
#include <string>
#include <vector>

#include "rcc/print/printer.hpp"

namespace tw::rcc {

/// The functions of one generated struct. Instances that come out the same share their code.
class Unit {
 public:
  Unit(std::string name, const Program& program, bool line_marks)
      : name_(std::move(name)), line_marks_(line_marks) {
    for (const char* own :
         {"Model", "Tape", "Reader", "Log", "Rcc", "Iss", "Lifted", "run", "undo_run"})
      names_.fresh(own);
    for (const std::string& taken : program.friends) names_.fresh(taken);
  }

  /// A name for a function that must be called before it is finished.
  std::string reserve(const std::string& wanted) {
    while (true) {
      std::string name = names_.fresh(wanted);
      if (names_.fresh(reverse_name(name)) == reverse_name(name)) return name;
    }
  }

  /// Adds a function, and its reverse if it has one, and returns its name. Unless `reserved`, the
  /// name that it comes with is only a wish.
  std::string add(Function forward, std::optional<Function> reverse, bool reserved) {
    const auto print = [&](bool line_marks) {
      if (reverse) reverse->name = reverse_name(forward.name);
      return '\n' + text_of(forward, line_marks) +
             (reverse ? '\n' + text_of(*reverse, line_marks) : "");
    };
    if (!reserved) {
      const auto [known, is_new] = by_text_.try_emplace(print(true));
      if (!is_new) return known->second;
      forward.name = known->second = reserve(forward.name);
    }
    text_ += print(line_marks_);
    return forward.name;
  }

  /// A call of one of the functions. It is qualified, since a local may have the same name.
  ExprPtr call_of(const std::string& name, std::vector<ExprPtr> arguments) const {
    return call(name_ + "::" + name, std::move(arguments));
  }

  /// `original`, but calling the function `name`, with `extra` as a last argument.
  Stmt redirected(Stmt original, const std::string& name, const Variable& extra) const {
    Expr redirected = *call_of(name, original.value->operands);
    redirected.type = original.value->type;
    redirected.operands.push_back(use(extra));
    original.value = make(std::move(redirected));
    return original;
  }

  const std::string& text() const { return text_; }

  static std::string reverse_name(const std::string& name) { return "undo_" + name; }

 private:
  std::string name_;
  bool line_marks_;
  Names names_;
  std::map<std::string, std::string> by_text_;
  std::string text_;
};

/// A parameter for the tape or the log.
inline Variable recorder(std::string name, const std::string& type) {
  return {std::move(name), {.kind = Type::Kind::pointer, .name = type + "&", .reference = true}};
}

}  // namespace tw::rcc
