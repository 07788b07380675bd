#pragma once

#include <filesystem>
#include <memory>

#include "sim/module/interface.hpp"
#include "sim/module/module_file.hpp"
#include "sim/module/tracer.hpp"

namespace tw {

/// After dlopen() has failed. Throws NeedsLibrary or InputError.
[[noreturn]] void fail_to_load(const ModuleFile& file);

/// A model's module, or its traced one, loaded from a file. Its code stays mapped until the
/// process ends, so simulations and exceptions that came from it may outlive this object.
class Module {
 public:
  Module() = default;

  /// Throws NeedsLibrary, or InputError if the file cannot be loaded or holds no model.
  explicit Module(const ModuleFile& checked);

  /// The traced module that goes with the module at `file`.
  static std::filesystem::path traced_file_of(std::filesystem::path file) {
    return file.replace_extension(".traced.so");
  }

  const ModelFactory& factory() const { return *factory_; }

  /// Where it is loaded, and the parts of that which hold its variables.
  std::uintptr_t base() const;
  std::vector<std::span<const std::byte>> variables() const;

  bool is_traced() const { return tracer_ != nullptr; }

  /// Of a traced module. Throws RunError for any other module.
  Tracer& tracer() const;

 private:
  std::shared_ptr<void> handle_;
  const ModelFactory* factory_ = nullptr;
  decltype(&twstudy_tracer) tracer_ = nullptr;
};

}  // namespace tw
