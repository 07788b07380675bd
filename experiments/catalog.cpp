#include "experiments/catalog.hpp"

#include <algorithm>

#include "experiments/host.hpp"
#include "experiments/parse.hpp"
#include "sim/errors.hpp"

namespace tw {

namespace fs = std::filesystem;

Catalog::Catalog(fs::path folder) : folder_(std::move(folder)) {
  std::error_code unreadable;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_, unreadable)) {
    const fs::path& file = entry.path();
    if (file.extension() == ".so" && !file.stem().has_extension()) names_.push_back(file.stem());
  }
  if (names_.empty()) {
    throw RunError("there are no models in " + in_quotes(folder_.string()) +
                   "; run twstudy from where it was built, through scripts/twstudy");
  }
  std::sort(names_.begin(), names_.end());
}

Catalog Catalog::built_in() { return Catalog(installed("lib/twstudy/models")); }

LoadedModel Catalog::load(std::string_view name) const {
  const std::string& found = names_[parse_name("model", name, names_)];
  auto known = loaded_.find(found);
  if (known == loaded_.end()) {
    const fs::path file = folder_ / (found + ".so");
    const Module module(file);
    known = loaded_.emplace(found, LoadedModel{found, file, module, module.factory().info()}).first;
  }
  return known->second;
}

}  // namespace tw
