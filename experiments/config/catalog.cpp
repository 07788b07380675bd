#include "experiments/config/catalog.hpp"

#include <algorithm>

#include "base/errors.hpp"
#include "base/parse.hpp"
#include "experiments/compile/model_source.hpp"
#include "experiments/compile/program_source.hpp"
#include "experiments/host/host.hpp"
#include "ross/program.hpp"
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

ross::Build build_for(const Part& part) {
  return ross::Builds::needed_for(part.mode, false, part.is_traced);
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
  } else if (is_program_source({name}, {}, Toolchain(interrupt_))) {
    entry.program_source =
        std::make_shared<ProgramSource>(name, Toolchain(interrupt_), known_hash_);
    make_program(entry);
  } else if (is_model_source(name)) {
    entry.source = std::make_shared<ModelSource>(
        ModelSource::of_user(name, Toolchain(interrupt_), known_hash_));
  } else if (ross::is_program(ModuleFile(name))) {
    make_program(entry);
  }
  return entries_[name] = std::move(entry);
}

void Catalog::make_program(Entry& entry) const {
  entry.builds = std::make_shared<ross::Builds>(
      [source = entry.program_source, file = fs::absolute(entry.name)](ross::Build build) {
        return source ? source->file_of(build) : ross::file_of(file, build);
      });
  entry.programs = std::make_shared<ross::Programs>(entry.builds);
  entry.module = installed("lib/twstudy/ross/kernel.so");
  if (!is_current(entry.module))
    entry.source = std::make_shared<ModelSource>(ModelSource::for_programs(Toolchain(interrupt_)));
}

Part Catalog::Entry::in_place_of(const Part& part) const {
  if (!programs) return part;
  return {std::ranges::count(ross::modes, part.mode) != 0 ? part.mode : "seq", false,
          part.is_traced};
}

bool Catalog::lacks(const std::string& name, const Part& part) const {
  const Entry& entry = find(name);
  return (entry.source && !entry.source->has(entry.in_place_of(part))) ||
         (entry.program_source && !entry.program_source->has(build_for(part)));
}

void Catalog::build(const Order& order) const {
  for (const auto& [name, parts] : order) {
    const Entry& entry = find(name);
    std::set<Part> serving;
    std::set<ross::Build> builds{ross::Build::plain};
    for (const Part& part : parts) {
      serving.insert(entry.in_place_of(part));
      builds.insert(build_for(part));
    }
    if (entry.program_source) entry.program_source->build(builds);
    if (entry.source) entry.source->build(serving);
  }
}

LoadedModel Catalog::load(const std::string& name, Part part) const {
  Entry& entry = find(name);
  part = entry.source ? entry.in_place_of(part) : Part::whole();
  if (const auto known = entry.loaded.find(part); known != entry.loaded.end()) return known->second;
  const fs::path file = entry.source ? entry.source->file_of(part) : entry.module;
  const ModuleFile checked(file);
  const Module module(checked);
  if (module.is_traced())
    throw InputError(in_quotes(name) + " is a model's traced twin; name the file without .traced");
  LoadedModel loaded{entry.name, fs::absolute(file), module, module.factory().info(),
                     checked.flags()};
  loaded.source = entry.source;
  loaded.programs = entry.programs;
  if (entry.programs) {
    const ModuleFile& program = entry.builds->image(ross::Build::plain).file();
    loaded.hash = entry.program_source ? entry.program_source->hash() : program.hash();
    loaded.flags = program.flags();
  } else {
    if (looks_like_path(name)) loaded.hash = entry.source ? entry.source->hash() : checked.hash();
    if (entry.source) presume_rcc(part, loaded.info);
  }
  return entry.loaded[part] = std::move(loaded);
}

}  // namespace tw
