#include "rcc/reverse/reversal.hpp"

#include "rcc/analysis/bounds.hpp"
#include "rcc/reverse/control.hpp"

namespace tw::rcc {

Reversed Reversal::of(const Instance& instance, const std::vector<bool>& known) {
  const Function& source = instance.function;
  const auto [entry, is_new] = done.try_emplace({&instance, known}, Reversed{"", known, {}});
  Reversed& result = entry->second;
  if (!is_new) {
    if (result.name.empty()) result.name = unit.reserve(source.name);  // a recursive call
    return result;
  }

  const auto place = static_cast<std::ptrdiff_t>(explanations.size());
  ControlReverser reverser(*this, instance);
  Code code = reverser.run(known);
  const bool recursive = !result.name.empty();
  result.bits = most_bits(code.forward);

  Function forward = source;
  if (recursive) forward.name = result.name;
  forward.body = std::move(code.forward);
  forward.parameters.push_back(&tape);

  Function reverse{source.name, source.title, source.where};
  reverse.body = std::move(code.reverse);
  const std::set<const Variable*> used = variables_in(reverse.body);
  for (std::size_t i = 0; i < known.size(); ++i) {
    if (!recursive && instance.caller != nullptr)
      result.needed[i] = used.contains(source.parameters[i]);
    if (result.needed[i]) reverse.parameters.push_back(source.parameters[i]);
  }
  reverse.parameters.push_back(&tape_reader);

  const bool is_named = recursive || instance.caller == nullptr;  // the entry is always run
  result.name = unit.add(std::move(forward), std::move(reverse), is_named);
  if (instance.caller != nullptr && !source.stand_in && explained.insert(result.name).second) {
    explanations.insert(explanations.begin() + place,
                        {source.title, source.where, result.bits, reverser.rows()});
  }
  return result;
}

}  // namespace tw::rcc
