#pragma once

#include <filesystem>
#include <memory>

#include "sim/module/interface.hpp"
#include "sim/module/tracer.hpp"

namespace tw {

/// A model's module, or its traced twin, loaded from a file. Its code stays mapped until the
/// process ends, so simulations and exceptions that came from it may outlive this object.
class Module {
 public:
  /// Throws InputError if the file cannot be loaded or holds no model.
  explicit Module(const std::filesystem::path& file);

  /// The path of the traced twin of the module at `file`.
  static std::filesystem::path twin_of(std::filesystem::path file) {
    return file.replace_extension(".traced.so");
  }

  const ModelFactory& factory() const { return *factory_; }

  /// Where it is loaded, and the parts of that which hold its variables.
  std::uintptr_t base() const;
  std::vector<std::span<const std::byte>> variables() const;

  bool is_twin() const { return tracer_ != nullptr; }

  /// Of a traced twin. Throws RunError for any other module.
  Tracer& tracer() const;

 private:
  std::shared_ptr<void> handle_;
  const ModelFactory* factory_;
  decltype(&twstudy_tracer) tracer_;
};

}  // namespace tw
