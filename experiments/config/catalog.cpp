#include "experiments/config/catalog.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "experiments/compile/model_source.hpp"
#include "experiments/host/host.hpp"
#include "sim/module/modes.hpp"

namespace tw {
namespace {

namespace fs = std::filesystem;

/// A checkout may still have the modules of an earlier version.
bool is_current(const fs::path& module) try {
  const ModuleFile checked(module);
  return true;
} catch (const InputError&) {
  return false;
}

/// A part knows whether rcc takes the model only if it has rcc's code.
void presume_rcc(const Part& part, ModelInfo& info) {
  if (!Toolchain::has_rcc() || (!part.mode.empty() && mode_info(part.mode).is_generated())) return;
  const ModelInfo known = info;
  info.modes.clear();
  for (const ModeInfo& mode : all_modes()) {
    if (mode.is_generated() || known.has_mode(mode.name)) info.modes.push_back(mode.name);
  }
}

}  // namespace

fs::path LoadedModel::file_of(const Part& part) const {
  if (source) return source->file_of(part);
  return part.is_traced ? Module::traced_file_of(file) : file;
}

bool looks_like_path(std::string_view text) {
  return text.find_first_of("/.") != std::string::npos;
}

Catalog::Catalog(fs::path modules, fs::path sources, const std::atomic<bool>* interrupt)
    : modules_(std::move(modules)), sources_(std::move(sources)), interrupt_(interrupt) {
  std::set<std::string> names;
  std::error_code unreadable;
  for (const fs::path& folder : {modules_, sources_}) {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder, unreadable)) {
      if (!entry.path().stem().has_extension()) names.insert(entry.path().stem());
    }
  }
  if (names.empty()) {
    throw RunError("there are no models in " + in_quotes(sources_.string()) +
                   "; keep twstudy in the bin/ of its build or its installation");
  }
  names_.assign(names.begin(), names.end());
}

Catalog Catalog::built_in(const std::atomic<bool>* interrupt, std::string known_hash) {
  Catalog catalog(installed("lib/twstudy/models"), installed("share/twstudy/models"), interrupt);
  catalog.known_hash_ = std::move(known_hash);
  return catalog;
}

Catalog::Entry& Catalog::find(const std::string& name) const {
  if (const auto known = entries_.find(name); known != entries_.end()) return known->second;
  Entry entry{name, name};
  if (!looks_like_path(name)) {
    try {
      entry.name = names_[parse_name("model", name, names_)];
    } catch (const InputError& error) {
      throw InputError(std::string(error.what()) + ", or name a file such as mine.hpp");
    }
    entry.module = modules_ / (entry.name + ".so");
    if (!sources_.empty() && !is_current(entry.module)) {
      entry.source = std::make_shared<ModelSource>(
          ModelSource::built_in(sources_ / (entry.name + ".hpp"), Toolchain(interrupt_)));
    }
  } else if (is_model_source(name)) {
    entry.source = std::make_shared<ModelSource>(
        ModelSource::of_user(name, Toolchain(interrupt_), known_hash_));
  }
  return entries_[name] = std::move(entry);
}

bool Catalog::lacks(const std::string& name, const Part& part) const {
  const Entry& entry = find(name);
  return entry.source && !entry.source->has(part);
}

void Catalog::build(const Order& order) const {
  for (const auto& [name, parts] : order) {
    if (const auto& source = find(name).source) source->build(parts);
  }
}

LoadedModel Catalog::load(const std::string& name, Part part) const {
  Entry& entry = find(name);
  if (!entry.source) part = Part::whole();
  if (const auto known = entry.loaded.find(part); known != entry.loaded.end()) return known->second;
  const fs::path file = entry.source ? entry.source->file_of(part) : entry.module;
  const ModuleFile checked(file);
  const Module module(checked);
  if (module.is_traced())
    throw InputError(in_quotes(name) + " is a model's traced twin; name the file without .traced");
  LoadedModel loaded{entry.name, fs::absolute(file), module, module.factory().info(),
                     checked.flags()};
  loaded.source = entry.source;
  if (looks_like_path(name)) loaded.hash = entry.source ? entry.source->hash() : checked.hash();
  if (entry.source) presume_rcc(part, loaded.info);
  return entry.loaded[part] = std::move(loaded);
}

}  // namespace tw
