#include "experiments/config/compiling_ahead.hpp"

#include "experiments/config/model_choice.hpp"

namespace tw {

void CompilingAhead::add(const RunRequest& request, const ModelsCaches& models_caches) {
  const auto model = request.options.find("model");
  if (model == request.options.end()) return;
  Part part = part_of(request);
  if (!catalog_.lacks(model->second, {part.mode.empty() ? "rc" : part.mode, part.is_classic}))
    return;
  const RunConfig config = resolve_without_model(request);
  std::set<Part>& parts = (part.mode.empty() ? in_default_mode_ : in_named_modes_)[model->second];
  parts.insert(part);
  part.is_traced = models_caches && models_caches(config);
  parts.insert(part);
}

void CompilingAhead::compile() const {
  catalog_.build(in_named_modes_);
  for (const auto& [model, parts] : in_default_mode_) default_mode(catalog_, model, parts);
}

}  // namespace tw
