// The boundary between twstudy and a model's module. Both sides come from one version.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sim/core/simulation.hpp"
#include "sim/module/probe.hpp"
#include "sim/values/kinds.hpp"
#include "twstudy/parameters.hpp"

namespace tw {

using detail::Parameter;
using detail::ParameterValue;
using ParameterValues = std::span<const ParameterValue>;

struct ModelInfo {
  std::string about;
  double default_end = 0;
  std::size_t state_bytes = 0;  // these two with the default parameters
  std::size_t message_bytes = 0;
  std::vector<Parameter> parameters;
  std::vector<std::string_view> modes;  // with --least-delay, any model has mode conservative too
  bool commits = false;                 // it has a commit handler
  bool maps_lps = false;                // it has a `pe_of`
  bool declines_rcc = false;            // it was built with NO_RCC, or rcc refused it
  bool has_containers = false;          // its State is not plain data
  bool rcc_trusts_it = false;           // rcc's code relies on an inverse that the model declares
  bool is_optimised = false;
  std::string compiler{};

  bool has_mode(std::string_view name) const { return std::ranges::count(modes, name) != 0; }
};

/// What a run needs before its first event.
struct Footprint {
  LpId lps = 0;
  double lp_bytes = 0;
  double event_bytes = 0;       // 0 if the model does not say how many events it starts with
  std::size_t state_bytes = 0;  // of one LP, with its tail and without padding
  double pool_bytes = 0;        // of the classic kernel's fixed pool
  std::size_t bytes_of_event = 0;
  std::optional<double> least_delay{};
};

/// A model with its parameters set and its `prepare` run. Only its factory knows its type.
using PreparedModel = std::shared_ptr<const void>;

/// `values` are those of the model's parameters, in the order of ModelInfo::parameters.
class ModelFactory {
 public:
  virtual ModelInfo info() const = 0;
  virtual Kinds kinds() const = 0;

  /// Throws InputError if the model refuses the values.
  virtual PreparedModel prepare(ParameterValues values) const = 0;

  virtual Footprint footprint(const PreparedModel& model, const Settings& settings) const = 0;

  virtual std::unique_ptr<Simulation> create(const PreparedModel& model,
                                             const Settings& settings) const = 0;

  std::unique_ptr<Simulation> create(ParameterValues values, const Settings& settings) const {
    return create(prepare(values), settings);
  }

  /// Null unless the mode is one of the Time Warp timeline, and null from a traced module. The
  /// model and the activity must outlive it.
  virtual std::unique_ptr<Probe> probe(const PreparedModel& model, const Settings& settings,
                                       Activity& activity) const = 0;

 protected:
  ~ModelFactory() = default;
};

}  // namespace tw

extern "C" [[gnu::visibility("default")]] const tw::ModelFactory* twstudy_model_factory();
