#include "experiments/config/catalog.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/child.hpp"
#include "base/errors.hpp"
#include "base/parse.hpp"
#include "experiments/host/host.hpp"

namespace tw {

namespace fs = std::filesystem;

Catalog::Catalog(fs::path folder, const std::atomic<bool>* interrupt)
    : folder_(std::move(folder)), interrupt_(interrupt) {
  std::error_code unreadable;
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_, unreadable)) {
    const fs::path& file = entry.path();
    const bool is_model = file.extension() == ".so" || file.extension() == ".build";
    if (is_model && !file.stem().has_extension()) names_.push_back(file.stem());
  }
  if (names_.empty()) {
    throw RunError("there are no models in " + in_quotes(folder_.string()) +
                   "; keep twstudy in the bin/ of its build or its installation");
  }
  std::sort(names_.begin(), names_.end());
  names_.erase(std::unique(names_.begin(), names_.end()), names_.end());
}

Catalog Catalog::built_in(const std::atomic<bool>* interrupt) {
  return Catalog(installed("lib/twstudy/models"), interrupt);
}

bool looks_like_path(std::string_view text) {
  return text.find_first_of("/.") != std::string::npos;
}

bool Catalog::is_built(const std::string& name) const {
  std::error_code unreadable;
  return fs::exists(folder_ / (name + ".so"), unreadable);
}

void Catalog::build(const std::string& name) const {
  const std::string builder = folder_ / (name + ".build");
  fmt::print(stderr, "twstudy: compiling model {}, which takes about half a minute, once\n", name);
  if (run_child({.command = {builder}, .interrupt = interrupt_}).succeeded()) return;
  throw RunError(
      fmt::format("model {} did not compile; to see why, run {}", name, shell_text({builder})));
}

LoadedModel Catalog::load(std::string_view name) const {
  const bool is_file = looks_like_path(name);
  std::string found(name);
  try {
    if (!is_file) found = names_[parse_name("model", name, names_)];
  } catch (const InputError& error) {
    throw InputError(std::string(error.what()) + ", or name a file such as build/mine.so");
  }
  auto known = loaded_.find(found);
  if (known == loaded_.end()) {
    if (!is_file && !is_built(found)) build(found);
    const fs::path file = is_file ? fs::path(found) : folder_ / (found + ".so");
    const ModuleFile checked(file);
    const Module module(checked);
    if (module.is_traced()) {
      throw InputError(in_quotes(found) +
                       " is a model's traced twin; name the file without .traced");
    }
    LoadedModel loaded{found, fs::absolute(file), module, module.factory().info(), checked.flags()};
    if (is_file) loaded.hash = checked.hash();
    known = loaded_.emplace(found, std::move(loaded)).first;
  }
  return known->second;
}

}  // namespace tw
