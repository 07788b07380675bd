#include "rcc/reverse/reversal.hpp"

#include "rcc/analysis/bounds.hpp"
#include "rcc/reverse/control.hpp"

namespace tw::rcc {
namespace {

std::set<const Variable*> variables_in(const Block& block) {
  std::set<const Variable*> found;
  walk(block, [&](const Stmt& stmt) {
    for (const ExprPtr& expr : {stmt.value, stmt.target}) {
      if (expr) walk(*expr, [&](const Expr& part) { found.insert(part.variable); });
    }
  });
  return found;
}

}  // namespace

Reversal::Reversal(const Program& program, const Effects& effects, Unit& unit)
    : unit_(unit), program_(program) {
  bits_ = of(effects.entry(), {true, true, true, false, true}).bits;  // all but the trail
}

Reversed Reversal::of(const Instance& instance, const std::vector<bool>& known) {
  const Function& source = instance.function;
  const auto [entry, is_new] = done_.try_emplace({&instance, known}, Reversed{"", known, {}});
  Reversed& result = entry->second;
  if (!is_new) {
    if (result.name.empty()) result.name = unit_.reserve(source.name);  // a recursive call
    return result;
  }

  const auto place = static_cast<std::ptrdiff_t>(explanations_.size());
  ControlReverser reverser(*this, instance, known);
  Code code = reverser.run();
  const bool recursive = !result.name.empty();
  result.bits = most_bits(code.forward);

  Function forward = source;
  if (recursive) forward.name = result.name;
  forward.body = std::move(code.forward);
  forward.parameters.push_back(&tape_);

  Function reverse{source.name, source.title, source.where};
  reverse.body = std::move(code.reverse);
  const std::set<const Variable*> used = variables_in(reverse.body);
  for (std::size_t i = 0; i < known.size(); ++i) {
    if (!recursive && instance.caller != nullptr)
      result.needed[i] = used.contains(source.parameters[i]);
    if (result.needed[i]) reverse.parameters.push_back(source.parameters[i]);
  }
  reverse.parameters.push_back(&reader_);

  result.name = unit_.add(std::move(forward), std::move(reverse), recursive);
  if (instance.caller != nullptr && !source.stand_in && explained_.insert(result.name).second) {
    explanations_.insert(explanations_.begin() + place,
                         {source.title, source.where, result.bits, reverser.rows()});
  }
  return result;
}

}  // namespace tw::rcc
