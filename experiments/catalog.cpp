#include "experiments/catalog.hpp"

#include <algorithm>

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

Catalog Catalog::built_in() {
  const fs::path prefix = fs::read_symlink("/proc/self/exe").parent_path().parent_path();
  return Catalog(prefix / "lib/twstudy/models");
}

LoadedModel Catalog::load(std::string_view name) const {
  const std::string& found = names_[parse_name("model", name, names_)];
  const fs::path file = folder_ / (found + ".so");
  Module module(file);
  ModelInfo info = module.factory().info();
  return {found, file, std::move(module), std::move(info)};
}

}  // namespace tw
