#include "experiments/config/model_choice.hpp"

#include <fmt/format.h>

#include <set>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

constexpr std::size_t longest_parameter = 4096;

ParameterValue parse_parameter(const Parameter& parameter, std::string_view text) {
  const std::string what = "parameter " + parameter.name;
  if (parameter.is_text()) {
    if (text.size() <= longest_parameter && text.find('\0') == text.npos) return std::string(text);
    throw InputError(fmt::format("{} is over {} bytes, or holds a zero byte; put it in a file",
                                 what, longest_parameter));
  }
  if (parameter.type == Parameter::Type::flag) return parse_flag(what, text) ? 1.0L : 0.0L;
  if (parameter.type == Parameter::Type::choice) {
    return static_cast<long double>(parse_name("value of " + what, text, parameter.choices));
  }
  if (parameter.type == Parameter::Type::real) {
    return static_cast<long double>(parse_real(what, text, static_cast<double>(parameter.min),
                                               static_cast<double>(parameter.max)));
  }
  return parse_integer(what, text, parameter.min, parameter.max);
}

std::string_view need_of(const ModeInfo& mode, const ModelInfo& info) {
  if (mode.undo == ModeInfo::Undo::forgetful && info.commits)
    return "a model with no commit handler, since it frees events early";
  if (mode.undo == ModeInfo::Undo::forgetful && info.has_containers)
    return "a State with no containers, since it copies states as bytes";
  if (mode.builds_on.empty() || info.has_mode(mode.builds_on)) return mode.needs;
  return need_of(mode_info(mode.builds_on), info);
}

}  // namespace

std::vector<ParameterValue> resolve_parameters(const std::vector<std::string>& assignments,
                                               const LoadedModel& model) {
  std::vector<std::string> names;
  std::vector<ParameterValue> values;
  for (const Parameter& parameter : model.info.parameters) {
    names.push_back(parameter.name);
    values.push_back(parameter.value);
  }
  std::set<std::size_t> seen;
  for (const std::string_view assignment : assignments) {
    const auto [name, text] = split_assignment(assignment);
    const std::size_t i = parse_name(model.name + " parameter", name, names);
    if (!seen.insert(i).second) {
      throw InputError(fmt::format("parameter {} is set twice; set it once", names[i]));
    }
    values[i] = parse_parameter(model.info.parameters[i], text);
  }
  return values;
}

Json parameter_json(const Parameter& parameter, const ParameterValue& given) {
  if (parameter.is_text()) return std::get<std::string>(given);
  const auto value = std::get<detail::ParameterNumber>(given);
  if (parameter.type == Parameter::Type::flag) return value != 0;
  if (parameter.type == Parameter::Type::choice)
    return parameter.choices.at(static_cast<std::size_t>(value));
  if (parameter.type == Parameter::Type::real) return static_cast<double>(value);
  return value < 0 ? Json(static_cast<std::int64_t>(value))
                   : Json(static_cast<std::uint64_t>(value));
}

std::string_view default_mode(const Catalog& catalog, const std::string& model,
                              const std::set<Part>& parts) {
  for (const std::string_view mode : {"rc", "rcc", "pss"}) {
    std::set<Part> tried;
    for (const Part& part : parts) tried.insert({mode, part.is_classic, part.is_traced});
    catalog.build({{model, tried}});
    if (catalog.load(model, {mode, parts.begin()->is_classic}).info.has_mode(mode)) return mode;
  }
  throw std::logic_error("every model has mode pss");
}

PreparedModel prepare_checked(const LoadedModel& model, ParameterValues values) {
  const ModelFactory& factory = model.module.factory();
  PreparedModel prepared = factory.prepare(values);
  if (factory.footprint(prepared, {.mode = "seq"}).lps != 0) return prepared;
  throw InputError(
      "the model has no LPs; check its parameters and its input files, since lp_count() gives 0");
}

std::string why_no_mode(const LoadedModel& model, std::string_view mode) {
  if (mode == "rc") {
    return fmt::format(
        "model {} has no reverse handler for mode rc; write one, or use --mode {}css", model.name,
        model.info.has_mode("rcc") ? "rcc or " : "");
  }
  if (const std::string_view need = need_of(mode_info(mode), model.info);
      need != ModeInfo::needs_rcc) {
    return fmt::format(
        "model {} cannot run in mode {}, which needs {}; twstudy models lists the modes of each",
        model.name, mode, need);
  }
  return fmt::format(
      "mode {} needs rcc, and model {} was built {}", mode, model.name,
      model.info.declines_rcc
          ? "with NO_RCC, or with a handler that rcc refuses; use --mode css, or run rcc on its "
            "header to see why"
          : "without it; use --mode css, or install Clang's libraries and build again");
}

}  // namespace tw
