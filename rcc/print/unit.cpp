#include "rcc/print/unit.hpp"

#include "rcc/print/printer.hpp"

namespace tw::rcc {

Unit::Unit(std::string name, bool line_marks) : name_(std::move(name)), line_marks_(line_marks) {
  for (const char* own : {"Model", "Tape", "Reader", "Log", "Rcc", "Iss", "Lifted"})
    names_.fresh(own);
}

std::string Unit::reserve(const std::string& wanted) {
  while (true) {
    std::string name = names_.fresh(wanted);
    if (names_.fresh(reverse_name(name)) == reverse_name(name)) return name;
  }
}

std::string Unit::add(Function forward, std::optional<Function> reverse, bool reserved) {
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

ExprPtr Unit::call_of(const std::string& name, std::vector<ExprPtr> arguments) const {
  return call(name_ + "::" + name, std::move(arguments));
}

Stmt Unit::redirected(Stmt original, const std::string& name, const Variable& extra) const {
  Expr redirected = *call_of(name, original.value->operands);
  redirected.type = original.value->type;
  redirected.operands.push_back(use(extra));
  original.value = make(std::move(redirected));
  return original;
}

Variable recorder(std::string name, const std::string& type) {
  return {std::move(name), {.kind = Type::Kind::pointer, .name = type + "&", .reference = true}};
}

}  // namespace tw::rcc
