#pragma once

#include <functional>

#include "experiments/config/options.hpp"

namespace tw {

/// Gathers the parts that resolve() would compile one after another, and compiles them at once.
class CompilingAhead {
 public:
  using ModelsCaches = std::function<bool(const RunConfig& without_model)>;

  explicit CompilingAhead(const Catalog& catalog) : catalog_(catalog) {}

  /// So that no mistake waits for a compiler, this throws InputError for those that it can see.
  void add(const RunRequest& request, const ModelsCaches& models_caches = {});

  void compile() const;

 private:
  const Catalog& catalog_;
  Order in_named_modes_;
  Order in_default_mode_;
};

}  // namespace tw
