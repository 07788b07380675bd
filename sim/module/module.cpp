#include "sim/module/module.hpp"

#include <dlfcn.h>

#include <string>

#include "sim/errors.hpp"

namespace tw {

Module::Module(const std::filesystem::path& file) {
  void* handle =
      dlopen(std::filesystem::absolute(file).c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  if (handle == nullptr) {
    throw RunError(std::string("cannot load a model: ") + dlerror() + "; build twstudy again");
  }
  handle_.reset(handle, dlclose);
  const auto entry = reinterpret_cast<decltype(&twstudy_model_factory)>(
      dlsym(handle_.get(), "twstudy_model_factory"));
  if (entry == nullptr) throw RunError(file.string() + " is not a twstudy model; remove it");
  factory_ = entry();
  tracer_ = reinterpret_cast<decltype(tracer_)>(dlsym(handle_.get(), "twstudy_tracer"));
}

Tracer& Module::tracer() const {
  if (tracer_ == nullptr) throw RunError("the model's traced twin has no hooks; build it again");
  return *tracer_();
}

}  // namespace tw
